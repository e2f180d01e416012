# The names, fields and layouts of TruncComp 0.1.

truncComp <- function(formula, ...) UseMethod("truncComp")

truncComp.formula <- function(formula, atom, data, method, conf.level = 0.95, init = NULL, ...) {
  as_0_1(
    match.call(), trunc_comp.formula(formula, atom, data, method, conf.level, na.rm = TRUE, ...)
  )
}

truncComp.default <- function(formula = y, a, r, method, conf.level = 0.95, init = NULL, ..., y) {
  as_0_1(match.call(), trunc_comp.default(formula, a, r, method, conf.level, na.rm = TRUE, ...))
}

rows_0_1 <- c(
  mean_diff = "Difference in means among the observed:",
  odds_ratio = "Odds ratio of being observed:",
  log_odds_ratio = "log Odds ratio of being observed:", combined_diff = "Delta"
)

# That version gives the normal model Wald intervals.
intervals_0_1 <- function(fit, level) {
  kind <- if (method_names[fit$trial$method + 1] == "lrt") "wald" else "default"
  ask(fit$trial, function(handle) {
    t(vapply(names(rows_0_1), function(x) interval_of(handle, x, level, kind)$ends, numeric(2)))
  })
}

# `fit` is evaluated in here, so that its warnings join these.
as_0_1 <- function(call, fit) {
  with_one_warning({
    if (count <- fit$trial$rows_left_out) {
      warn("Rows left out for missing values: ", count, ". Check that none of them is a death.")
    }
    if (fit$success && min(tabulate(fit$data$R[fit$data$A == 1] + 1, 2)) < 2) {
      fit[c("success", "error")] <- list(FALSE, "An arm has fewer than two observed values.")
      warn(fit$error)
    }
    ends <- intervals_0_1(fit, fit$conf.level)
    fields <- list(
      muDelta = fit$mu_delta, muDeltaCI = ends["mean_diff", ], alphaDelta = fit$alpha_delta,
      alphaDeltaCI = ends["odds_ratio", ], Delta = fit$delta, DeltaCI = ends["combined_diff", ],
      W = fit$statistic, p = fit$p.value
    )
    if (!fit$success) fields <- lapply(fields, `+`, NA)
    title <- c(splrt = "Semi-empirical", lrt = "Parametric")[[fit$method]]
    fit$method <- paste(title, "Likelihood Ratio Test")
    call[[1]] <- quote(truncComp)
    fit$call <- call
    structure(c(fields, fit), class = c("trunccompr_0_1", "trunccompr_fit"))
  })
}

print.trunccompr_0_1 <- function(x, ...) {
  cat(sprintf("Estimation method: %s\nConfidence level = %s%%\n\n", x$method, 100 * x$conf.level))
  if (x$success) {
    table <- rbind(c(x$muDelta, x$muDeltaCI), c(x$alphaDelta, x$alphaDeltaCI))
    dimnames(table) <- list(unname(rows_0_1[1:2]), c("Estimate", "CI Lower", "CI Upper"))
    cat("Treatment contrasts\n")
    print(table)
    cat(sprintf("\nJoint test statistic: W = %s\np-value: p = %s\n\n", format(x$W), format(x$p)))
  } else {
    writeLines(strwrap(paste("The estimation failed.", x$error)))
  }
  writeLines(strwrap(describe_trial(x$trial)))
  invisible(x)
}

summary.trunccompr_0_1 <- function(object, ...) print(object)

confint.trunccompr_0_1 <- function(object, ...) confint_0_1(object, ...)

confint_0_1 <- function(object, type = "marginal", muDelta = NULL, logORdelta = NULL,
                        conf.level = level, plot = TRUE, offset = 1, resolution = 35,
                        level = object$conf.level) {
  if (check_choice(type, "type", c("marginal", "simultaneous")) == "simultaneous") {
    return(jointContrastCI(object, muDelta, logORdelta, conf.level, plot, offset, resolution))
  }
  require_success(object)
  ends <- intervals_0_1(object, check_level(conf.level))
  print_intervals(`rownames<-`(ends, unname(rows_0_1)), conf.level)
}

require_success <- function(model) {
  if (!inherits(model, "trunccompr_0_1")) fail("The model must be the result of truncComp.")
  if (!model$success) fail("The estimation failed, so there are no intervals. ", model$error)
}

jointContrastCI <- function(model, muDelta = NULL, logORdelta = NULL, conf.level = model$conf.level,
                            plot = TRUE, offset = 1, resolution = 35) {
  require_success(model)
  grid <- joint_contrast_surface(model, muDelta, logORdelta, conf.level, plot, offset, resolution)
  names(grid) <- c("muDelta", "logORdelta", "surface")
  if (plot) invisible(grid) else grid
}

simulateTruncatedData <- function(n, f0, f1, pi0, pi1) simulate_truncated_data(n, f0, f1, pi0, pi1)
