d <- make_data()
fit <- trunc_comp(Y ~ R, 0, d, "splrt")

test_that("a fit has the fields of TruncComp 0.2.0", {
  fields <- c("method", "conf.level", "success", "error", "adjust", "atom")
  expect_equal(unname(fit[fields]), list("splrt", 0.95, TRUE, "", NULL, 0))
  expect_equal(fit$data, d[c("Y", "A", "R")])
  expect_equal(coef(fit), c(
    mu_delta = with(d[d$A == 1, ], mean(Y[R == 1]) - mean(Y[R == 0])),
    alpha_delta = exp(diff(qlogis(tapply(d$A, d$R, mean))))[[1]],
    delta = with(d, mean(Y[R == 1]) - mean(Y[R == 0]))
  ))
  expect_equal(nobs(fit), 120)
  expect_same_fit(update(fit, method = "lrt"), trunc_comp(Y ~ R, 0, d))
})

test_that("confint takes the authors' arguments and the generic's", {
  expect_output(ends <- expect_invisible(confint(fit)), "2.5 % +97.5 %\nmu_delta")
  expect_equal(unname(ends), rbind(fit$mu_delta_ci, fit$alpha_delta_ci))
  expect_equal(c(silently(confint(fit, parameter = "delta", conf.level = 0.9))),
               c(t.test(d$Y[d$R == 1], d$Y[d$R == 0], conf.level = 0.9)$conf.int))
  expect_equal(c(silently(confint(fit, parm = 2, level = 0.8))),
               update(fit, conf.level = 0.8)$alpha_delta_ci)
  expect_equal(c(silently(confint(fit, "delta", "projected"))),
               c(silently(confint(fit, "delta", "profile", level = pchisq(qchisq(0.95, 4), 1)))))
  expect_equal(confint(fit, "joint", plot = FALSE), joint_contrast_surface(fit, plot = FALSE))
  expect_refused(confint(fit, "mu_delta", 0.9), "method must be")
  expect_refused(confint(update(fit, adjust = ~ age), "delta", "profile"), "has no profile")
})

test_that("the surface has a row for each mean, on the authors' axes", {
  grid <- joint_contrast_surface(fit, plot = FALSE)
  expect_equal(dim(grid$surface), c(35, 35))
  expect_equal(range(grid$mu_delta), fit$mu_delta_ci + c(-1, 1) * diff(fit$mu_delta_ci) / 2)
  wide <- joint_contrast_surface(fit, plot = FALSE, offset = 2, resolution = 3)
  expect_equal(range(wide$log_or_delta), log(fit$alpha_delta_ci) + c(-2, 2))
  odds <- c(0, log(fit$alpha_delta))
  given <- joint_contrast_surface(fit, c(0, fit$mu_delta_ci), odds, plot = FALSE)
  expect_equal(given$surface[, 2], c(glance(fit)$statistic.mean, rep(qchisq(0.95, 1), 2)))
  expect_equal(given$surface[1, 1], fit$statistic)
})

test_that("the plot is of the region where W is below its quantile", {
  pdf(NULL)
  on.exit(dev.off())
  point <- plot(fit, conf.level = 0.9, main = "A title", col = "red")[17, ]
  expect_equal(c(joint_contrast_surface(fit, point[[1]], point[[2]])$surface), qchisq(0.9, 2))
  expect_invisible(joint_contrast_surface(fit))
  expect_lte(par("usr")[1], fit$mu_delta_ci[1])
  no_deaths <- warned(trunc_comp(Y ~ R, 0, d[d$A == 1 | d$R == 0, ]), "no atoms")
  expect_true(all(is.finite(joint_contrast_surface(no_deaths)$surface)))
  expect_equal(max(plot(no_deaths)$log_or_delta), Inf)
})

test_that("tidy and glance have broom's columns", {
  table <- tidy(fit, conf.level = 0.9)
  expect_named(table, c("term", "estimate", "std.error", "statistic", "p.value", "conf.low",
                        "conf.high", "method"))
  risks <- tapply(1 - d$A, d$R, mean)
  expect_equal(table$estimate[1:5], unname(c(coef(fit), diff(risks), risks[2] / risks[1])))
  expect_equal(c(table$conf.low[2], table$conf.high[2]),
               update(fit, conf.level = 0.9)$alpha_delta_ci)
  expect_equal(table$p.value[3], t.test(Y ~ R, d)$p.value)
  expect_equal(sum(table$statistic[1:2]^2), glance(fit)$statistic)
  expect_equal(glance(fit)$adj.p.value.odds, max(fit$p.value, table$p.value[2]))
  expect_false("conf.low" %in% names(tidy(fit, conf.int = FALSE)))
})

test_that("a printed fit says what was compared", {
  expect_output(print(fit), "Treated '1' against control '0'")
  expect_output(print(summary(fit)), paste0("atom_risk_diff.*p = ", signif(fit$p.value, 4)))
  expect_output(print(update(fit, calibrate = 999, seed = 7)), "999 resamples, and the seed 7")
  expect_output(print(update(fit, cluster = ~ ward)), "12 clusters")
})

test_that("degenerate data give one warning, and the part that they inform", {
  alive <- d[d$A == 1, ]
  found <- warned(trunc_comp(Y ~ R, 0, alive, "splrt"), "^Every patient was observed[^.]*\\.$")
  expect_false(found$success)
  expect_match(found$error, "Every patient was observed")
  expect_equal(found$statistic, glance(fit)$statistic.mean)
  expect_output(expect_no_warning(print(summary(found))), "Every patient was observed")
  without_atom <- expect_silent(trunc_comp(Y ~ R, NA, alive, "splrt"))
  expect_true(without_atom$success)
  expect_equal(without_atom$p.value, found$p.value)
  expect_output(print(summary(without_atom)), "df = 1")
})

test_that("the names of TruncComp 0.1 work", {
  model <- truncComp(Y ~ R, atom = 0, data = d, method = "SPLRT")
  expect_equal(with(model, c(muDelta, muDeltaCI, alphaDelta, alphaDeltaCI, Delta, p)),
               unname(numbers(fit)))
  expect_equal(model$W, truncComp.default(d$Y, d$A, d$R, "SPLRT")$W)
  expect_equal(model$W, truncComp(y = d$Y, a = d$A, r = d$R, method = "SPLRT", init = 1)$W)
  expect_output(summary(model), "^Estimation method: Semi-empirical Likelihood Ratio Test\nConf")
  expect_equal(silently(confint(model, type = "marginal"))["Delta", ], model$DeltaCI,
               ignore_attr = TRUE)
  grid <- confint(model, type = "simultaneous", plot = FALSE, resolution = 4)
  expect_equal(grid, jointContrastCI(model, plot = FALSE, resolution = 4))
  expect_equal(range(grid$muDelta), model$muDeltaCI + c(-1, 1))
  expect_equal(tidy(model), tidy(fit))
  wald <- exp(confint.default(glm(A ~ R, binomial, d))["R", ])
  expect_equal(truncComp(Y ~ R, 0, d, "LRT")$alphaDeltaCI, unname(wald), tolerance = 1e-5)

  gaps <- warned(truncComp(Y ~ R, 0, transform(d, Y = replace(Y, 1, NA)), "LRT"), "left out")
  expect_equal(gaps$p, trunc_comp(Y ~ R, 0, d[-1, ])$p.value)
  failed <- warned(truncComp(Y ~ R, -1, d, "LRT"), "Every patient")
  expect_true(!failed$success && is.na(failed$p))
  expect_refused(confint(failed), "estimation failed")
  lone <- d[-which(d$A == 1 & d$R == 1)[-1], ]
  expect_false(warned(truncComp(Y ~ R, 0, lone, "LRT"), "fewer than two")$success)
})

test_that("a simulated trial has the authors' layout", {
  trial <- simulate_truncated_data(2, seq_len, function(n) rep(7, n), 1, 0, atom = -1)
  expect_equal(trial, data.frame(R = c(0, 0, 1, 1), A = c(1, 1, 0, 0), Y = c(1, 2, -1, -1)))
  expect_equal(simulateTruncatedData(1, sqrt, sqrt, 0, 1)$Y, c(0, 1))
  expect_refused(simulate_truncated_data(5, function(n) 1, runif, 0.5, 0.5), "f0 must be")
  expect_refused(simulate_truncated_data(5, runif, runif, 50, 0.5), "probability")
})
