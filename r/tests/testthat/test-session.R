d <- make_data()
calibrated <- function(...) trunc_comp(Y ~ R, 0, d, "splrt", calibrate = 999, ...)

test_that("a seed repeats a calibration, on any number of threads", {
  set.seed(2)
  first <- calibrated()
  expect_false(identical(numbers(calibrated()), numbers(first)))
  set.seed(2)
  expect_identical(numbers(calibrated(workers = 2)), numbers(first))
})

test_that("R's generator is used only for a seed that is needed", {
  before <- .Random.seed
  calibrated(seed = 1)
  trunc_comp(Y ~ R, 0, d)
  expect_identical(.Random.seed, before)
})

test_that("a fit gives the same answers after saveRDS, and in other processes", {
  fit <- calibrated(strata = ~ site)
  expected <- tidy(fit)
  expect_equal(c(expected$conf.low[1], expected$conf.high[1]), fit$mu_delta_ci)
  saveRDS(fit, path <- tempfile())
  expect_identical(tidy(readRDS(path)), expected)
  skip_if_not_installed("foreach")
  x <- NULL
  expect_identical(foreach::`%do%`(foreach::foreach(x = list(fit)), tidy(x))[[1]], expected)
  skip_on_os("windows")
  fit$trial$workers <- 2
  expect_identical(parallel::mclapply(list(fit, fit), tidy, mc.cores = 2)[[2]], expected)
  workers <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(workers))
  parallel::clusterEvalQ(workers, library(trunccompr))
  expect_identical(parallel::parLapply(workers, list(fit), tidy)[[1]], expected)
})

test_that("a damaged fit is an error", {
  fit <- trunc_comp(Y ~ R, 0, d)
  fit$trial$treated <- fit$trial$treated[-1]
  expect_error(tidy(fit), "damaged")
})

# This would take a minute or more.
long_call <- function() {
  arms <- lapply(split(d$Y, d$R), matrix, 60, 200)
  trunc_comp_many(arms[[1]], arms[[2]], method = "splrt", calibrate = 1e7, seed = 1, workers = 2)
}

test_that("a time limit stops a long call", {
  on.exit(setTimeLimit())
  seconds <- system.time(expect_error({
    setTimeLimit(elapsed = 0.5, transient = TRUE)
    long_call()
  }, gettext("reached elapsed time limit", domain = "R")))
  expect_lt(seconds[["elapsed"]], 10)
})

test_that("Ctrl-C stops a long call, and the session goes on", {
  skip_on_os("windows")
  is_ignored <- tryCatch(interrupt = function(e) FALSE, {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(0.1)
    TRUE
  })
  skip_if(is_ignored, "this process ignores interrupts, as a shell's background job may")
  on.exit(setTimeLimit())
  setTimeLimit(elapsed = 30, transient = TRUE)
  expected <- numbers(calibrated(seed = 1))
  system(sprintf("(sleep 1; kill -INT %d)", Sys.getpid()), wait = FALSE)
  seconds <- system.time(found <- tryCatch(long_call(), interrupt = function(e) "interrupted"))
  expect_identical(found, "interrupted")
  expect_lt(seconds[["elapsed"]], 10)
  expect_identical(numbers(calibrated(seed = 1)), expected)
})
