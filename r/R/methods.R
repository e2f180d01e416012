# R's generics, and broom's, for a fit.

authors_names <- c(mu_delta = "mean_diff", alpha_delta = "odds_ratio", delta = "combined_diff")

coef.trunccompr_fit <- function(object, ...) unlist(object[names(authors_names)])

nobs.trunccompr_fit <- function(object, ...) length(object$trial$outcome)

# The authors' arguments are not those of the generic, so they pass through its dots.
confint.trunccompr_fit <- function(object, ...) confint_0_2(object, ...)

confint_0_2 <- function(object, parameter = parm, method = "welch", mu_delta = NULL,
                        log_or_delta = NULL, conf.level = level, plot = TRUE, offset = NULL,
                        resolution = 35, parm = NULL, level = object$conf.level) {
  if (is.null(parameter)) parameter <- c("mu_delta", if (!is.na(object$atom)) "alpha_delta")
  if (is.numeric(parameter)) parameter <- names(authors_names)[parameter]
  choices <- c(names(authors_names), "joint", names(contrast_codes))
  parameter <- check_choice(parameter, "parameter", choices, several = TRUE)
  method <- check_choice(method, "method", c("welch", "profile", "projected"))
  check_level(conf.level)
  if ("joint" %in% parameter) {
    if (length(parameter) > 1) fail("Ask for \"joint\" in a call of its own.")
    return(
      joint_contrast_surface(object, mu_delta, log_or_delta, conf.level, plot, offset, resolution)
    )
  }
  # The authors cut the profile at the quantile of chi-squared with 4 degrees of freedom.
  projected <- stats::pchisq(stats::qchisq(conf.level, 4), 1)
  ends <- ask(object$trial, function(handle) {
    vapply(parameter, FUN.VALUE = numeric(2), function(name) {
      contrast <- if (name %in% names(authors_names)) authors_names[[name]] else name
      switch(if (contrast == "combined_diff") method else "default",
        welch = interval_of(handle, contrast, conf.level, "wald"),
        profile = interval_of(handle, contrast, conf.level, "profile"),
        projected = interval_of(handle, contrast, projected, "profile"),
        default = interval_of(handle, contrast, conf.level)
      )$ends
    })
  })
  print_intervals(t(ends), conf.level)
}

print_intervals <- function(ends, level) {
  colnames(ends) <- paste(format(50 * c(1 - level, 1 + level), trim = TRUE), "%")
  invisible(print(ends))
}

tidy.trunccompr_fit <- function(x, conf.int = TRUE, conf.level = x$conf.level, ...) {
  check_level(conf.level)
  terms <- if (is.na(x$atom)) c("mean_diff", "mean_ratio") else contrast_names
  table <- ask(x$trial, function(handle) {
    do.call(rbind, lapply(terms, function(term) {
      interval <- interval_of(handle, term, conf.level)
      data.frame(
        term, t(estimate_of(handle, term)), t(test_of(handle, term, interval$kind)),
        conf.low = interval$ends[1], conf.high = interval$ends[2], method = interval$kind
      )
    }))
  })
  table[check_flag(conf.int, "conf.int") | !startsWith(names(table), "conf.")]
}

glance.trunccompr_fit <- function(x, ...) {
  data.frame(x$joint_test, method = method_names[x$trial$method + 1], nobs = nobs(x))
}

# What a reader must know of the data and the options, as sentences.
describe_trial <- function(trial) {
  count <- function(rows) paste(tabulate(trial$treated[rows] + 1, 2), collapse = " and ")
  c(
    paste0(
      "Treated ", quoted(trial$labels[2]), " against control ", quoted(trial$labels[1]), ". ",
      "The control arm and the treated arm have ", count(TRUE), " patients",
      if (!is.na(trial$atom)) paste(", of whom", count(trial$dead), "have the atom", trial$atom),
      "."
    ),
    if (any(trial$blank)) paste0("Survivors without a value: ", count(trial$blank), "."),
    if (length(trial$lost_values)) paste0("They were given ", toString(trial$lost_values), "."),
    if (trial$rows_left_out) paste0("Rows left out for missing values: ", trial$rows_left_out, "."),
    if (length(trial$adjusted_for)) paste0("Adjusted for ", toString(trial$adjusted_for), "."),
    if (length(trial$cluster)) {
      paste0("Inference is by a jackknife over ", max(trial$cluster) + 1, " clusters.")
    } else if (trial$resamples > 0) {
      sprintf(
        "Calibrated with up to %.0f resamples%s, and the seed %.0f.", trial$resamples,
        if (length(trial$strata)) paste(" within", max(trial$strata) + 1, "strata") else "",
        trial$seed
      )
    }
  )
}

print_report <- function(fit, table, digits) {
  test <- fit$joint_test
  title <- c(splrt = "Semi-parametric", lrt = "Parametric")[[fit$method]]
  writeLines(c(paste(title, "likelihood ratio test"), strwrap(describe_trial(fit$trial))))
  cat("\nContrasts, with ", 100 * fit$conf.level, "% intervals:\n", sep = "")
  print(table, digits = digits)
  cat(
    "\nJoint test: W = ", format(test$statistic, digits = digits), ", df = ", test$df,
    if (isTRUE(test$p.value.is.bound)) ", p <= " else ", p = ",
    format(test$p.value, digits = digits), "\n", sep = ""
  )
  if (!fit$success) writeLines(strwrap(fit$error))
}

print.trunccompr_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  table <- rbind(
    "Difference in means among the observed" = c(x$mu_delta, x$mu_delta_ci),
    "Odds ratio of being observed" = if (!is.na(x$atom)) c(x$alpha_delta, x$alpha_delta_ci)
  )
  colnames(table) <- c("estimate", "conf.low", "conf.high")
  print_report(x, table, digits)
  invisible(x)
}

summary.trunccompr_fit <- function(object, ...) {
  # A summary prints the reasons for its gaps, and so does not warn of them.
  notes <- NULL
  contrasts <- withCallingHandlers(tidy(object), trunccompr_warning = function(condition) {
    notes <<- conditionMessage(condition)
    invokeRestart("muffleWarning")
  })
  structure(c(object, list(contrasts = contrasts, notes = notes)), class = "trunccompr_summary")
}

print.trunccompr_summary <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  columns <- c("estimate", "conf.low", "conf.high", "p.value", "method")
  print_report(x, data.frame(x$contrasts[columns], row.names = x$contrasts$term), digits)
  closed <- signif(c(x$joint_test$adj.p.value.mean, x$joint_test$adj.p.value.odds), digits)
  cat("By closed testing, p =", closed[1], "for the means and", closed[2], "for the odds.\n")
  writeLines(strwrap(setdiff(x$notes, x$error)))
  invisible(x)
}
