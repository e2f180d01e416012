# A simulated trial.

simulate_truncated_data <- function(n, f0, f1, pi0, pi1, atom = 0) {
  check_count(n, "n", 1, 1e9)
  if (!are_numbers(pi0) || !are_numbers(pi1) || min(pi0, pi1) < 0 || max(pi0, pi1) > 1) {
    fail("pi0 and pi1 must each be one probability, from 0 to 1.")
  }
  if (!are_numbers(atom)) fail("atom must be one finite number.")
  draw <- function(f, name) {
    values <- if (is.function(f)) f(n)
    if (!are_numbers(values, n)) {
      fail(name, " must be a function that returns n finite numbers, as function(n) rnorm(n) does.")
    }
    values
  }
  observed <- stats::rbinom(2 * n, 1, rep(c(pi0, pi1), each = n))
  values <- as.double(c(draw(f0, "f0"), draw(f1, "f1")))
  list2DF(list(R = rep(0:1, each = n), A = observed, Y = replace(values, observed == 0, atom)))
}
