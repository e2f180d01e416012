trials <- lapply(1:4, function(seed) make_data(seed)[-(1:6), ])
# One column's matrices for the control arm and the treated arm.
pair <- function(name, from = trials) {
  lapply(0:1, function(arm) sapply(from, function(d) d[[name]][d$R == arm]))
}
y <- pair("Y")

expect_own_fits <- function(results, ..., from = trials) {
  names <- c("mean_diff", "mean_diff_low", "mean_diff_high", "odds_ratio", "odds_ratio_low",
             "odds_ratio_high", "combined_diff", "pvalue")
  fits <- lapply(from, function(d) trunc_comp(Y ~ R, data = d, ...))
  expected <- unname(t(sapply(fits, "numbers")))
  testthat::expect_equal(unname(as.matrix(results[names])), expected, tolerance = 1e-6)
}

test_that("each row is that trial's own fit", {
  many <- function(...) trunc_comp_many(y[[1]], y[[2]], conf.level = 0.95, ...)
  shared <- split(trials[[1]][c("site", "ward")], trials[[1]]$R)
  sites <- unname(lapply(shared, `[[`, "site"))
  expect_own_fits(many())
  expect_own_fits(many(method = "splrt", workers = 2), method = "splrt")
  expect_own_fits(many(adjust = list(treated = shared[[2]][1], control = shared[[1]][1])),
                  adjust = ~ site)
  expect_own_fits(many(adjust = Map(list, age = pair("age"), site = sites)), adjust = ~ age + site)
  expect_own_fits(many(adjust = Map(list, site = pair("site"))), adjust = ~ site)
  expect_own_fits(many(cluster = pair("ward")), cluster = ~ ward)
  expect_own_fits(many(calibrate = 999, strata = sites, seed = 5),
                  calibrate = 999, strata = ~ site, seed = 5)
})

test_that("a factor's levels are matched across the arms by their labels", {
  sites <- lapply(split(trials[[1]]$site, trials[[1]]$R), factor)
  sites <- list(list(x = sites[[1]]), list(x = factor(sites[[2]], c("c", "a", "b"))))
  results <- trunc_comp_many(y[[1]], y[[2]], conf.level = 0.95, adjust = sites)
  expect_own_fits(results, adjust = ~ site)
})

test_that("a batch that is tested in pieces keeps its order", {
  again <- function(pair) lapply(pair, function(x) x[, rep(1:4, 1100)])
  many <- function(y, site) trunc_comp_many(y[[1]], y[[2]], adjust = Map(list, site = site))
  site <- lapply(pair("age"), function(x) array(letters[x %% 9 + 1], dim(x)))
  expect_equal(many(again(y), again(site))$pvalue, rep(many(y, site)$pvalue, 1100))
})

test_that("contrasts and nulls are those of a fit", {
  fit <- trunc_comp(Y ~ R, 0, trials[[2]])
  table <- tidy(fit)
  row <- trunc_comp_many(y[[1]], y[[2]], contrasts = "all", conf.level = 0.95)[2, ]
  expect_equal(unlist(row[paste0(table$term, "_se")]), table$std.error, ignore_attr = TRUE)
  expect_equal(unlist(row[paste0(table$term, "_low")]), table$conf.low, ignore_attr = TRUE)
  expect_equal(trunc_comp_many(y[[1]], y[[2]], null = c(1, -0.5))$statistic[2],
               c(joint_contrast_surface(fit, 1, -0.5, plot = FALSE)$surface))
})

test_that("integers, data frames and vectors are read as numbers", {
  whole <- lapply(y, function(x) array(as.integer(x), dim(x)))
  expected <- trunc_comp_many(whole[[1]] + 0, whole[[2]] + 0)
  expect_equal(trunc_comp_many(whole[[1]], as.data.frame(whole[[2]])), expected)
  expect_equal(trunc_comp_many(whole[[1]][, 1], whole[[2]][, 1]), expected[1, ])
  whole[[1]][1, 2] <- NA
  found <- warned(trunc_comp_many(whole[[1]], whole[[2]]), "missing value.*1 of the 4 trials")
  expect_equal(found$status, c(0, 16, 0, 0))
  expect_equal(is.na(found$pvalue), found$status == 16)
})

test_that("missing values are left out, or kept as lost survivors", {
  gaps <- lapply(trials, transform, Y = replace(Y, c(3, 70), NA), ward = replace(ward, 9, NA))
  y <- pair("Y", gaps)
  many <- function(...) trunc_comp_many(y[[1]], y[[2]], conf.level = 0.95, ...)
  expect_own_fits(many(lost = "keep"), lost = "keep", from = gaps)
  expect_own_fits(many(na.rm = TRUE, cluster = pair("ward", gaps)), na.rm = TRUE, cluster = ~ ward,
                  from = gaps)
  wards <- lapply(pair("ward", gaps), function(x) list(ward = array(letters[x %% 3 + 1], dim(x))))
  expect_own_fits(many(na.rm = TRUE, adjust = wards), na.rm = TRUE, adjust = ~ factor(ward %% 3),
                  from = gaps)
})

test_that("a mistaken batch is refused", {
  many <- function(...) trunc_comp_many(y[[1]], y[[2]], ...)
  expect_refused(trunc_comp_many(y[[1]], y[[2]][, 1:3]), "same number of columns")
  expect_refused(trunc_comp_many(y[[1]], data.frame(a = factor(1:4))), "must hold numbers")
  expect_refused(many(adjust = pair("age")), "named list for each arm")
  expect_refused(many(adjust = Map(list, age = rev(pair("age")))), "a row for each patient")
  expect_refused(many(cluster = trials[[1]]$ward), "list of two")
  expect_refused(many(cluster = list(pair("ward")[[1]], pair("site")[[2]])), "same type")
  expect_refused(many(contrasts = "median"), "contrasts must be among")
})

test_that("names are heeded", {
  arms <- split(transform(make_data(), root = sqrt(Y))[c("Y", "root")], rep(1:2, each = 60))
  expect_refused(trunc_comp_many(arms[[1]], arms[[2]][2:1]), "different orders")
  found <- trunc_comp_many(arms[[1]], arms[[2]], null = c(log_odds_ratio = -1, mean_diff = 0))
  expect_identical(found, trunc_comp_many(arms[[1]], arms[[2]], null = c(0, -1)))
  expect_identical(rownames(found), c("Y", "root"))
})
