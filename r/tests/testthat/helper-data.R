# A trial of 120 patients with every kind of column.
make_data <- function(seed = 1) {
  set.seed(seed)
  d <- simulate_truncated_data(60, function(n) rgamma(n, 8), function(n) rgamma(n, 9), 0.7, 0.6)
  cbind(d, age = round(rnorm(120, 60, 9)), site = c("a", "b", "c"), ward = rep(1:12, each = 10))
}

numbers <- function(fit) {
  unlist(fit[c("mu_delta", "mu_delta_ci", "alpha_delta", "alpha_delta_ci", "delta", "p.value")])
}

expect_same_fit <- function(found, expected) {
  testthat::expect_equal(numbers(found), numbers(expected), tolerance = 1e-9)
}

expect_refused <- function(code, words) {
  testthat::expect_error(code, words, class = "trunccompr_error")
}

# Returns the value of `code`, which must give just one warning.
warned <- function(code, words) {
  said <- list()
  value <- withCallingHandlers(code, warning = function(condition) {
    said <<- c(said, list(condition))
    invokeRestart("muffleWarning")
  })
  testthat::expect_length(said, 1)
  testthat::expect_s3_class(said[[1]], "trunccompr_warning")
  testthat::expect_match(conditionMessage(said[[1]]), words)
  value
}

# Returns the value of `code`, without what it prints.
silently <- function(code) {
  utils::capture.output(value <- code)
  value
}

# Python writes NaN and Infinity without quotes, which is not JSON.
read_cases <- function(path) {
  testthat::skip_if_not_installed("jsonlite")
  text <- gsub("(-?Inf)inity|(NaN)", "\"\\1\\2\"", readLines(path, warn = FALSE))
  jsonlite::fromJSON(paste(text, collapse = "\n"), simplifyDataFrame = FALSE)
}

# A tarball carries these, and a clone has them among Python's tests.
stored_cases <- function(name) {
  paths <- file.path(c("reference", "../../../tests/reference"), name)
  read_cases(paths[file.exists(paths)][1])
}

# The published trials are under the GPL, so the project does not ship them.
public_file <- function(...) {
  folder <- Sys.getenv("TRUNCCOMP_REFERENCE_DATA")
  testthat::skip_if(folder == "", "TRUNCCOMP_REFERENCE_DATA is not set")
  file.path(folder, ...)
}
