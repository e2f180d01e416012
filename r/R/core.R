# The questions that R puts to the core. A fit keeps its trial and no pointer, so it can be saved or
# sent to another process. Each call that needs the core makes a handle, and frees it at once.

# These are in the order of the enumerations in trunccomp.h.
method_names <- c("splrt", "lrt")
contrast_names <- c(
  "mean_diff", "odds_ratio", "combined_diff", "atom_risk_diff", "atom_risk_ratio", "mean_ratio",
  "combined_ratio"
)
contrast_codes <- c(stats::setNames(0:6, contrast_names), log_odds_ratio = 1L)
kind_codes <- c(default = -1L, profile = 0L, wald = 1L, projected = 2L, score = 3L)

# The bits of a status.
status_bits <- c(few_observed = 1L, no_atoms = 2L, not_converged = 32L, first_error = 256L)

value_of <- function(answer, quietly = FALSE) {
  if (answer$status >= status_bits[["first_error"]]) fail(answer$message)
  if (!quietly && nzchar(answer$message)) warn(answer$message)
  answer$value
}

# The options that a trial and a batch share, as the core takes them.
core_settings <- function(method, atom, calibrate, strata, seed, workers) {
  if (!are_numbers(atom) && !(is.atomic(atom) && identical(unname(is.na(atom)), TRUE))) {
    fail("atom must be one number, or NA if the outcome has none.")
  }
  if (is.logical(calibrate)) calibrate <- 9999 * calibrate
  resamples <- if (is.null(calibrate)) 0 else check_count(calibrate, "calibrate", 0, 1e8)
  if (resamples == 0 && !is.null(strata)) {
    fail("strata apply only to calibration. Add calibrate = 9999, or name them in adjust.")
  }
  if (is.null(seed)) seed <- if (resamples > 0) sample.int(.Machine$integer.max, 1) else 0
  list(
    method = match(check_choice(method, "method", method_names), method_names) - 1L,
    atom = as.double(atom), resamples = resamples, seed = check_count(seed, "seed", 0, 2^64 - 2^11),
    workers = check_count(workers, "workers", 1, 4096)
  )
}

# Returns `question(handle)`. What the core says about the trial itself is a warning only once.
ask <- function(trial, question, is_new = FALSE) {
  with_one_warning({
    handle <- value_of(.Call(C_fit_new, trial), !is_new)
    on.exit(.Call(C_fit_free, handle))
    if (trial$resamples > 0) value_of(.Call(C_fit_calibrate, handle, trial), TRUE)
    question(handle)
  })
}

# The core gives a ratio as its logarithm.
on_scale <- function(x, contrast) {
  if (endsWith(contrast, "_ratio") && !startsWith(contrast, "log_")) exp(x) else x
}

estimate_of <- function(handle, contrast, quietly = FALSE) {
  found <- value_of(.Call(C_fit_estimate, handle, contrast_codes[[contrast]]), quietly)
  c(estimate = on_scale(found[1], contrast), std.error = found[2])
}

interval_of <- function(handle, contrast, level, kind = "default") {
  code <- contrast_codes[[contrast]]
  found <- value_of(.Call(C_fit_interval, handle, code, kind_codes[[kind]], level))
  list(ends = on_scale(found[1:2], contrast), kind = names(which(kind_codes == found[3])))
}

test_of <- function(handle, contrast, kind) {
  found <- value_of(.Call(C_fit_test, handle, contrast_codes[[contrast]], kind_codes[[kind]]))
  c(statistic = found[1], p.value = found[2])
}

# Returns the test's numbers, and the reason if it lacks a part that the trial should have.
joint_test_of <- function(handle) {
  answer <- .Call(C_fit_joint_test, handle)
  test <- as.list(value_of(answer))
  names(test) <- c(
    "statistic", "df", "p.value", "log.p.value", "statistic.mean", "statistic.odds",
    "adj.p.value.mean", "adj.p.value.odds", "p.value.mc.error", "p.value.is.bound"
  )
  test$p.value.is.bound <- test$p.value.is.bound == 1
  lacking <- bitwAnd(answer$status, status_bits[c("few_observed", "no_atoms", "not_converged")])
  list(test = test, error = if (any(lacking > 0) || is.na(test$p.value)) answer$message else "")
}
