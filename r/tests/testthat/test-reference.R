# The tolerances are those of Python's tests of the same cases.

expect_within <- function(found, expected, allowed, what) {
  expected <- as.numeric(unlist(expected))
  agrees <- ifelse(is.finite(expected), abs(found - expected) <= allowed,
                   paste(found) == paste(expected))
  failure <- paste(what, "is", toString(found), "and not", toString(expected))
  testthat::expect(isTRUE(all(agrees)), failure)
}

expect_reference <- function(formula, data, case, relative, absolute, of_width) {
  for (method in c("splrt", "lrt")) {
    expected <- case$expected[[method]]
    fit <- suppressWarnings(trunc_comp(formula, case$atom, data, method))
    joint <- generics::glance(fit)
    found <- c(
      statistic = fit$statistic, statistic_mean = joint$statistic.mean, df = joint$df,
      statistic_odds = joint$statistic.odds, log_pvalue = joint$log.p.value,
      mean_diff = fit$mu_delta, log_odds_ratio = log(fit$alpha_delta), combined_diff = fit$delta
    )
    for (name in names(found)) {
      unit <- if (endsWith(name, "_diff")) diff(range(fit$data$Y)) else 1
      allowed <- relative * abs(as.numeric(expected[[name]])) + absolute * unit
      expect_within(found[[name]], expected[[name]], allowed, paste(method, name))
    }
    for (level in names(expected$intervals)) {
      for (name in names(expected$intervals[[level]])) {
        ends <- as.numeric(unlist(expected$intervals[[level]][[name]]))
        utils::capture.output(
          interval <- suppressWarnings(confint(fit, name, level = as.numeric(level)))
        )
        width <- if (is.finite(diff(ends))) diff(ends) else 1
        allowed <- of_width * width + 4 * .Machine$double.eps * abs(ends)
        expect_within(c(interval), ends, allowed, paste(method, level, name))
      }
    }
  }
}

for (case in stored_cases("unadjusted.json")) {
  test_that(paste("the reference case:", case$name), {
    sizes <- lengths(case[c("control", "treated")])
    data <- data.frame(y = c(case$control, case$treated), r = rep(0:1, sizes))
    is_hard <- case$name %in% c("ranges barely overlap", "offset of 1e9")
    expect_reference(y ~ r, data, case, if (is_hard) 1e-6 else 1e-9, 1e-11,
                     if (is_hard) 1e-6 else 1e-8)
  })
}

for (case in stored_cases("adjusted.json")) {
  test_that(paste("the reference case:", case$name), {
    expect_reference(as.formula(case$formula), case$data, case, 1e-6, 1e-8, 1e-5)
  })
}

test_that("the published trials have their reference values", {
  for (case in read_cases(public_file("reference", "public_data.json"))) {
    read <- if (startsWith(case$file, "covid")) read.csv2 else read.csv
    tolerances <- if (case$formula == "Y ~ R + L") c(1e-6, 1e-8, 1e-5) else c(1e-9, 1e-11, 1e-8)
    expect_reference(as.formula(case$formula), read(public_file("data", case$file)), case,
                     tolerances[1], tolerances[2], tolerances[3])
  }
})

test_that("the paper's example has the authors' intervals", {
  d <- read.csv(public_file("data", "paper_example.csv"))
  fit <- trunc_comp(Y ~ R, atom = 0, data = d, method = "SPLRT")
  expect_equal(round(c(silently(confint(fit, "delta", "projected"))), 3), c(-2.387, 2.655))
  expect_equal(c(silently(confint(fit, "delta", "profile"))), c(-1.5779147, 1.7117435),
               tolerance = 1e-6)
  model <- truncComp(Y ~ R, atom = 0, data = d, method = "LRT")
  expect_equal(c(model$muDeltaCI, model$alphaDeltaCI), c(1.2167004, 2.496316, 0.17019, 1.61217),
               tolerance = 1e-5)
})

test_that("the authors' adjusted example has their values", {
  d <- read.csv(public_file("data", "adjusted_example.csv"))
  fit <- trunc_comp(Y ~ R, atom = 0, data = d, adjust = ~ L)
  expect_equal(c(fit$mu_delta, fit$alpha_delta, fit$p.value), c(0.5511571, 1.836725, 0.14451384),
               tolerance = 1e-6)
  expect_equal(update(fit, method = "splrt")$p.value, 0.09027938, tolerance = 1e-6)
})

test_that("the ABC trial counts its lost survivors as alive", {
  d <- read.csv(public_file("data", "abc_trial.csv"))
  estimates <- function(adjust) {
    fit <- trunc_comp(Y2 ~ TRT, 0, d, "splrt", died = ~ died, lost = "keep", adjust = adjust)
    table <- tidy(fit)
    table$estimate[match(c("mean_diff", "atom_risk_diff", "combined_diff"), table$term)]
  }
  expect_within(estimates(NULL), c(-2.1480263, -0.2084191, 7.5271429), 1e-7, "unadjusted")
  expect_within(estimates(~ AGE), c(-2.1902988, -0.1789897, 6.3029866), 1e-7, "adjusted")
})
