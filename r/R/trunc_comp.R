# One trial, from a formula or from vectors.

trunc_comp <- function(formula, ...) UseMethod("trunc_comp")

trunc_comp.formula <- function(formula, atom = 0, data = NULL, method = "lrt", conf.level = 0.95,
                               adjust = NULL, ..., died = NULL, lost = NULL, cluster = NULL,
                               calibrate = NULL, strata = NULL, seed = NULL, workers = 1,
                               control = NULL, na.rm = FALSE) {
  refuse_dots(...)
  call <- match.call()
  if (is.list(atom)) fail("The second argument is the atom. Give the data as data = .")
  settings <- core_settings(method, atom, calibrate, strata, seed, workers)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) fail("data must be a data frame.")
  if (is.list(data)) data <- lapply(data, blank_declared)
  with_one_warning({
    sides <- right_side(formula, adjust, data)
    died <- option_variables(died, "died", data)
    if (length(died)) died[[1]] <- as_died(died[[1]], names(died), says_died = TRUE)
    outcome <- list(outcome_in(formula, data, settings$atom, died[[1]]))
    names(outcome) <- deparse1(formula[[2]])
    trial <- make_trial(
      outcome, sides$arm, died, sides$covariates, option_variables(cluster, "cluster", data),
      option_variables(strata, "strata", data), sides$terms, settings, control, lost, na.rm
    )
    make_fit(trial, conf.level, sides$adjust, call)
  })
}

trunc_comp.default <- function(formula = y, a, r, method = "lrt", conf.level = 0.95, adjust = NULL,
                               atom = NULL, ..., y, lost = NULL, cluster = NULL, calibrate = NULL,
                               strata = NULL, seed = NULL, workers = 1, control = NULL,
                               na.rm = FALSE) {
  if (missing(a) || missing(r)) {
    fail("Give a formula such as Y ~ R, without quotes, or the three vectors y, a and r.")
  }
  refuse_dots(...)
  call <- match.call()
  if (is.matrix(adjust) && !is.character(adjust)) adjust <- as.data.frame(adjust)
  if (!is.null(adjust) && !is.data.frame(adjust)) {
    fail("Beside vectors, adjust must be a data frame, or a matrix of numbers.")
  }
  with_one_warning({
    y <- as_outcome(formula, "y", if (are_numbers(atom)) atom else 0)
    died <- as_died(a, "a", says_died = FALSE)
    if (is.null(atom)) {
      codes <- unique(y[which(died)])
      atom <- if (are_numbers(codes <- codes[is.finite(codes)])) codes else 0
      if (length(codes) > 1) {
        warn("The outcomes of the unobserved differ, so they count as 0 in delta. Give the atom.")
      }
    }
    trial <- make_trial(
      list(y = y), list(r = r), list(a = died), as.list(adjust),
      option_variables(cluster, "cluster", NULL), option_variables(strata, "strata", NULL), NULL,
      core_settings(method, atom, calibrate, strata, seed, workers), control, lost, na.rm
    )
    make_fit(trial, conf.level, adjust, call)
  })
}

make_fit <- function(trial, level, adjust, call) {
  check_level(level)
  call[[1]] <- quote(trunc_comp)
  has_atom <- !is.na(trial$atom)
  data <- list(
    Y = replace(trial$outcome, trial$dead, trial$atom), A = 1L - trial$dead, R = trial$treated + 0L
  )
  ask(trial, is_new = TRUE, function(handle) {
    joint <- joint_test_of(handle)
    estimate <- function(contrast) estimate_of(handle, contrast, quietly = TRUE)[["estimate"]]
    structure(class = "trunccompr_fit", list(
      mu_delta = estimate("mean_diff"), mu_delta_ci = interval_of(handle, "mean_diff", level)$ends,
      alpha_delta = if (has_atom) estimate("odds_ratio") else NaN,
      alpha_delta_ci = if (has_atom) interval_of(handle, "odds_ratio", level)$ends else c(NaN, NaN),
      delta = estimate("combined_diff"), statistic = joint$test$statistic,
      p.value = joint$test$p.value, method = method_names[trial$method + 1], conf.level = level,
      success = !nzchar(joint$error), error = joint$error, data = list2DF(data), adjust = adjust,
      atom = trial$atom, call = call, joint_test = joint$test, trial = trial
    ))
  })
}
