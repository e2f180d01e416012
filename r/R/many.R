# Many trials in one call. An arm is a matrix with a column for each trial.

# Covariates that differ between trials are laid out for about this many numbers at a time, since a
# factor's indicator columns can take far more memory than the data.
numbers_at_a_time <- 4e6

arm_matrix <- function(x, name, atom) {
  if (is.data.frame(x)) x <- do.call(cbind, lapply(x, as_outcome, name, atom))
  x <- as_outcome(x, name, atom)
  if (length(dim(x)) > 2) fail(name, " must be a matrix with a column for each trial.")
  if (is.matrix(x)) x else matrix(x)
}

as_pair <- function(pair, name) {
  if (!is.list(pair) || length(pair) != 2) {
    fail(name, " must be a list of two: that of the control arm, and that of the treated arm.")
  }
  in_order(pair, name)
}

# Returns a variable's values in both arms, and a matrix of the positions among them of each trial's
# patients, the controls first. It has one column if the trials share the variable.
both_arms <- function(pair, name, patients, trials) {
  positions <- Map(function(x, rows, before) {
    if (!is.atomic(x) || NROW(x) != rows || !length(x) %in% (rows * c(1, trials))) {
      fail("In each arm, ", name, " must have a row for each patient, and one column or ", trials)
    }
    matrix(before + seq_along(x), rows)
  }, pair, patients, c(0, length(pair[[1]])))
  columns <- max(vapply(positions, ncol, 0L))
  values <- lapply(unname(pair), function(x) as_variable(`dim<-`(x, NULL), name))
  if (is.factor(values[[1]]) != is.factor(values[[2]])) {
    fail(name, " has labels in one arm and numbers in the other. Give both the same type.")
  }
  list(
    values = c(values[[1]], values[[2]]),
    positions = do.call(rbind, Map(matrix, positions, patients, columns))
  )
}

covariate_pairs <- function(adjust) {
  adjust <- as_pair(adjust, "adjust")
  named <- lapply(adjust, function(x) if (is.list(x)) names(x))
  are_distinct <- length(named[[1]]) && !anyDuplicated(c("", named[[1]]))
  if (!are_distinct || !identical(sort(named[[1]]), sort(named[[2]]))) {
    fail("adjust must hold a data frame or a named list for each arm, with the same covariates.")
  }
  for (arm in adjust) Map(check_covariate_text, arm, names(arm), numerals = TRUE)
  Map(list, adjust[[1]], adjust[[2]][named[[1]]])
}

# The values of some variables for these trials, or for one if all trials share them all.
values_for <- function(variables, chosen) {
  if (all(vapply(variables, function(x) ncol(x$positions) == 1, NA))) chosen <- 1
  lapply(variables, function(x) x$values[x$positions[, pmin(chosen, ncol(x$positions))]])
}

test_trials <- function(chosen, outcomes, variables, settings) {
  patients <- vapply(outcomes, nrow, 0L)
  # Each array is patients by columns by trials.
  arrays <- Map(function(x, name) {
    values <- values_for(x, chosen)
    columns <- if (name == "covariates") covariate_matrix(values) else cbind(group_codes(values))
    dim(columns) <- c(sum(patients), nrow(columns) / sum(patients), ncol(columns))
    aperm(columns, c(1, 3, 2))
  }, variables, names(variables))
  arms <- Map(function(outcome, before) {
    if (length(chosen) < ncol(outcome)) outcome <- outcome[, chosen, drop = FALSE]
    rows <- before + seq_len(nrow(outcome))
    c(list(outcome = outcome), lapply(arrays, function(x) x[rows, , , drop = FALSE]))
  }, outcomes, c(0, patients[1]))
  value_of(.Call(C_test_many, arms[[1]], arms[[2]], settings))
}

contrast_bits <- function(contrasts) {
  if (is.null(contrasts)) return(0)
  if (identical(contrasts, "all")) contrasts <- contrast_names
  sum(2^unique(contrast_codes[check_choice(contrasts, "contrasts", names(contrast_codes), TRUE)]))
}

trials_at_a_time <- function(covariates, trials) {
  if (all(vapply(covariates, function(x) ncol(x$positions) == 1, NA))) return(trials)
  columns <- sum(vapply(covariates, function(x) max(1, nlevels(x$values)), 0))
  ceiling(numbers_at_a_time / columns / nrow(covariates[[1]]$positions))
}

trunc_comp_many <- function(control, treated, atom = 0, method = "lrt", conf.level = NULL,
                            adjust = NULL, contrasts = NULL, lost = NULL, cluster = NULL,
                            calibrate = NULL, strata = NULL, seed = NULL, workers = 1,
                            null = c(0, 0), na.rm = FALSE) {
  if (!are_numbers(null, 2)) fail("null must be a mean difference and a log odds ratio.")
  null <- in_order(null, "null", c("mean_diff", "log_odds_ratio"))
  if (!is.null(lost) && !identical(lost, "keep")) fail("In a batch, lost can only be \"keep\".")
  settings <- c(core_settings(method, atom, calibrate, strata, seed, workers), list(
    keeps_lost = !is.null(lost), omits_missing = check_flag(na.rm, "na.rm"),
    null_mean_diff = null[[1]], null_log_odds_ratio = null[[2]],
    level = if (is.null(conf.level)) 0 else check_level(conf.level),
    contrasts = contrast_bits(contrasts)
  ))
  with_one_warning({
    outcomes <- list(arm_matrix(control, "control", atom), arm_matrix(treated, "treated", atom))
    trials <- ncol(outcomes[[1]])
    if (ncol(outcomes[[2]]) != trials || !all(lengths(outcomes))) {
      fail("control and treated must have a row for each patient, and the same number of columns.")
    }
    titles <- colnames(outcomes[[1]])
    shared <- titles %in% colnames(outcomes[[2]])
    if (any(titles[shared] != colnames(outcomes[[2]])[shared])) {
      fail("control and treated have their named columns in different orders. Give both the same.")
    }
    pairs <- Filter(length, list(
      covariates = if (!is.null(adjust)) covariate_pairs(adjust),
      cluster = if (!is.null(cluster)) list(cluster = as_pair(cluster, "cluster")),
      strata = if (!is.null(strata)) list(strata = as_pair(strata, "strata"))
    ))
    variables <- lapply(pairs, function(x) {
      Map(both_arms, x, names(x), list(vapply(outcomes, nrow, 0L)), trials)
    })
    size <- trials_at_a_time(variables$covariates, trials)
    blocks <- lapply(seq(1, trials, size), function(first) {
      test_trials(first:min(first + size - 1, trials), outcomes, variables, settings)
    })
    results_frame(if (size < trials) do.call(Map, c(c, blocks)) else blocks[[1]], titles)
  })
}

results_frame <- function(columns, titles) {
  if (max(columns$status) > 0) {
    flagged <- sum(columns$status > 0)
    warn("The column status flags ", flagged, " of the ", length(columns$status), " trials.")
  }
  `row.names<-`(list2DF(columns), if (!anyDuplicated(c(NA, titles))) titles)
}
