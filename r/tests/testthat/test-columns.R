d <- make_data()
plain <- trunc_comp(Y ~ R, 0, d)
adjusted <- trunc_comp(Y ~ R, 0, d, adjust = ~ age + site)

test_that("the normal model's parts are those of lm and glm", {
  alive <- d[d$A == 1, ]
  means <- logLik(lm(Y ~ R + age + site, alive)) - logLik(lm(Y ~ age + site, alive))
  odds <- glm(A ~ R + age + site, binomial, d)
  expect_equal(adjusted$statistic, 2 * c(means) + drop1(odds, "R", test = "LRT")$LRT[2])
  expect_equal(adjusted$alpha_delta, exp(coef(odds)[["R"]]), tolerance = 1e-7)
})

test_that("every way to give the same trial agrees", {
  expect_same_fit(trunc_comp(d$Y, d$A, d$R), plain)
  expect_same_fit(trunc_comp(r = d$R == 1, a = d$A == 1, y = ifelse(d$A, d$Y, NA)), plain)
  expect_same_fit(trunc_comp(data = d, formula = Y ~ R, atom = 0L), plain)
  expect_same_fit(trunc_comp(d$Y ~ d$R), plain)
  expect_same_fit(trunc_comp(Y ~ R + age + site, 0, d), adjusted)
  expect_same_fit(trunc_comp(d$Y ~ factor(d$R) + scale(d[, "age"]) + d$site), adjusted)
  expect_same_fit(trunc_comp(Y ~ R + age, 0, d, adjust = ~ 0 + ordered(site)), adjusted)
  expect_same_fit(trunc_comp(d$Y, d$A, d$R, "LRT", 0.95, d[c("age", "site")]), adjusted)
  columns <- model.matrix(~ age + site, d)[, -1]
  expect_same_fit(trunc_comp(d$Y, d$A, d$R, adjust = columns), adjusted)
  expect_same_fit(trunc_comp(Y ~ R, 0, d, adjust = ~ columns), adjusted)
  expect_same_fit(trunc_comp(Y ~ R, 0, d, adjust = ~ 1), plain)
  odd <- setNames(d, c("the arm", "A", "the y", "the age", "site", "ward"))
  expect_same_fit(trunc_comp(`the y` ~ `the arm` + `the age` + site, 0, odd), adjusted)
  expect_same_fit(trunc_comp(Y ~ R + poly(age, 2) * site, 0, d),
                  trunc_comp(Y ~ R + site / (age + I(age^2)), 0, d))
})

test_that("beside vectors, the atom is the outcome that the unobserved share", {
  coded <- ifelse(d$A == 1, d$Y, -1)
  expect_equal(trunc_comp(coded, d$A, d$R)$delta, diff(tapply(coded, d$R, mean))[[1]])
  expect_same_fit(warned(trunc_comp(d$Y + (1 - d$A) * d$age, d$A, d$R), "count as 0"), plain)
})

test_that("the control arm is found, or asked for", {
  with_arm <- function(arm, ...) trunc_comp(Y ~ arm, 0, cbind(d, arm = arm), ...)
  text <- c("new", "old")[2 - d$R]
  expect_same_fit(with_arm(d$R + 1), plain)
  expect_same_fit(with_arm(c("9", "10")[d$R + 1]), plain)
  expect_same_fit(with_arm(factor(c("Placebo", "Active")[d$R + 1])), plain)
  expect_same_fit(with_arm(factor(text, c("unused", "old", "new"))), plain)
  expect_same_fit(with_arm(factor(d$R == 1)), plain)
  expect_same_fit(with_arm(text, control = "old"), plain)
  expect_same_fit(with_arm(1 - d$R, control = 1), plain)
  expect_equal(warned(with_arm(factor(text)), "alphabetical")$mu_delta, -plain$mu_delta)
  expect_refused(with_arm(text), "Cannot tell which")
  expect_refused(with_arm(text, control = "older"), "control must be one of")
  expect_refused(with_arm(d$site), "two labels, but has 3")
  expect_refused(with_arm(1), "two labels, but has 1")
})

test_that("an outcome must hold numbers", {
  whole <- transform(d, Y = round(Y))
  expected <- trunc_comp(Y ~ R, 0, whole)
  expect_same_fit(trunc_comp(Y ~ R, 0, transform(whole, Y = as.integer(Y))), expected)
  days <- transform(whole, Y = as.difftime(Y, units = "days"))
  expect_same_fit(trunc_comp(Y ~ R, 0, days), expected)
  expect_refused(trunc_comp(Y ~ R, 0, transform(whole, Y = factor(Y))), "must hold numbers")
  expect_refused(trunc_comp(as.character(d$Y), d$A, d$R), "must hold numbers")
  expect_refused(trunc_comp(structure(d$Y, class = "integer64"), d$A, d$R), "64-bit")
  expect_refused(trunc_comp(replace(d$Y, d$A == 1, Inf), d$A, d$R), "finite")
})

test_that("a missing value of any type is an error, or its row is left out", {
  d$died <- d$A == 0
  row <- which(d$A == 1)[3]
  gaps <- list(
    Y = d$Y, Y = as.integer(d$Y), R = d$R, R = d$R == 1, R = factor(d$R), R = paste(d$R),
    age = d$age, site = d$site, site = factor(d$site), site = addNA(d$site), died = d$died,
    died = c("no", "yes")[d$died + 1], ward = d$ward
  )
  fit <- function(data, ...) {
    trunc_comp(Y ~ R + age + site, 0, data, died = ~ died, cluster = ~ ward, ...)
  }
  for (i in seq_along(gaps)) {
    name <- names(gaps)[i]
    d[[name]] <- replace(gaps[[i]], row, NA)
    expect_refused(fit(d), paste0("'", name, "' is missing in row ", row))
    expect_same_fit(suppressWarnings(fit(d, na.rm = TRUE)), fit(d[-row, ]))
    d[[name]] <- gaps[[i]]
  }
  expect_refused(fit(transform(d, site = replace(paste(site), 7, " "))), "missing in row 7")
  expect_refused(trunc_comp(d$Y, replace(d$A, 2, NA), d$R), "'a' is missing in row 2")
  expect_refused(trunc_comp(Y ~ R, 0, transform(d, Y = NA)), "If those patients died")
})

test_that("lost survivors count in the odds, and not in the mean", {
  lost <- which(d$A == 1)[c(1:5, 60)]
  gaps <- transform(d, Y = replace(Y, c(lost, which(A == 0)), NA))
  gaps$status <- c("Dead", "Alive")[d$A + 1]
  fit <- trunc_comp(Y ~ R, 0, gaps, died = "status", lost = "keep")
  expect_equal(fit$alpha_delta_ci, plain$alpha_delta_ci)
  expect_equal(fit$mu_delta_ci, trunc_comp(Y ~ R, 0, d[-lost, ])$mu_delta_ci)
  expect_same_fit(trunc_comp(Y ~ R, 0, transform(d, Y = replace(Y, lost, NA)), lost = "keep"), fit)
  expect_same_fit(trunc_comp(Y ~ R, 0, gaps, died = ~ 1 - A, lost = c(treated = 9, control = 0)),
                  trunc_comp(replace(d$Y, lost, 9 * d$R[lost]), d$A, d$R))
  warned(trunc_comp(Y ~ R, 0, gaps, died = ~ status, na.rm = TRUE), "overstates mortality")
  warned(trunc_comp(Y ~ R, 0, d, died = ~ A), "wrong way round")
  expect_refused(trunc_comp(Y ~ R, 0, d, died = ~ ward), "has '2' in row 11")
  expect_refused(trunc_comp(Y ~ R, 0, d, died = ~ site), "has 'a' in row 1")
})

test_that("a computed outcome never guesses who died", {
  expect_same_fit(trunc_comp(sqrt(Y) ~ R, 0, d), trunc_comp(sqrt(d$Y), d$A, d$R))
  expect_refused(trunc_comp(log(Y) ~ R, 0, d), "unclear who has the atom")
  expect_refused(trunc_comp(I(Y - age) ~ R, 0, d), "unclear who has the atom")
  blanks <- transform(d, Y = ifelse(A == 1, Y, NA))
  expect_refused(trunc_comp(ifelse(is.na(Y), 0, Y) ~ R, 0, blanks, lost = "keep"), "unclear who")
  expect_same_fit(trunc_comp(log(Y) ~ R, 0, d, died = ~ Y == 0), trunc_comp(log(d$Y), d$A, d$R))
  expect_equal(trunc_comp(scale(Y) ~ R, 0, d, died = ~ Y == 0)$mu_delta,
               plain$mu_delta / sd(d$Y[d$A == 1]))
  expect_refused(suppressWarnings(trunc_comp(log(Y - 7) ~ R, 0, d, died = ~ Y == 0, lost = "keep")),
                 "one number for each patient")
})

test_that("unused levels change nothing, and a constant is dropped", {
  d$site <- factor(d$site, c("none", "c", "b", "a"))
  expect_same_fit(expect_silent(trunc_comp(Y ~ R + age + site, 0, d)), adjusted)
  expect_same_fit(warned(trunc_comp(Y ~ R + site, 0, transform(d, site = "a")), "dropped"), plain)
  warned(trunc_comp(Y ~ R + site, 0, transform(d, site = c("a", "A ", "b"))), "only by case")
})

test_that("tibbles and labelled columns give the plain columns' numbers", {
  skip_if_not_installed("haven")
  skip_if_not_installed("tibble")
  coded <- tibble::tibble(
    Y = haven::labelled(d$Y, c(Dead = 0)), R = haven::labelled(2 - d$R, c(New = 1, Old = 2)),
    age = haven::labelled_spss(d$age, c(Unknown = 999), na_values = 999),
    site = haven::labelled(match(d$site, letters), c(North = 1, South = 2, West = 3)),
    status = haven::labelled(d$A, c(Dead = 0, Alive = 1))
  )
  fit <- function(data, ...) trunc_comp(Y ~ R + age + site, 0, data, died = ~ status, ...)
  expect_same_fit(expect_silent(fit(coded, control = "Old")), adjusted)
  expect_same_fit(fit(coded, control = 2), adjusted)
  expect_same_fit(trunc_comp(coded$Y, coded$status, d$R, adjust = coded[3:4]), adjusted)
  expect_same_fit(trunc_comp(Y ~ I(R == 1) + age + haven::as_factor(site), 0, coded), adjusted)
  warned(trunc_comp(coded$Y ~ d$R, atom = -1), "labelled 'Dead'")
  coded$age[5] <- 999
  expect_refused(fit(coded, control = 2), "'age' is missing in row 5")
  expect_refused(trunc_comp(Y ~ R + log(age), 0, coded, control = 2), "missing in row 5")
  coded$age <- haven::labelled(replace(d$age, 5, haven::tagged_na("a")))
  expect_refused(fit(coded, control = 2), "'age' is missing in row 5")
  coded$age <- haven::labelled(replace(d$age, 5, 999), c(Unknown = 999))
  warned(fit(coded, control = 2), "labelled 'Unknown'")
})

test_that("a mistaken call is refused", {
  fit <- function(formula = Y ~ R, ...) trunc_comp(formula, data = d, ...)
  expect_refused(fit(Y ~ R * age), "'R' is the arm")
  expect_refused(fit(adjust = ~ log1p(Y)), "'Y' is the arm or the outcome")
  expect_refused(fit(Y ~ R + (1 | ward)), "argument cluster")
  expect_refused(fit(Y ~ R + offset(age)), "cannot have the term")
  expect_refused(fit(Y ~ .), "in place of the dot")
  expect_refused(fit(~ R), "outcome ~ arm")
  expect_refused(fit(Y ~ arm), "Cannot compute 'arm'")
  expect_refused(fit(adjust = "age"), "one-sided formula")
  expect_refused(fit(cluster = ~ ward + site), "one variable")
  expect_refused(fit(cluster = 1:7), "each of the 120 rows")
  expect_refused(fit(cluster = ~ R), "clusters are too few")
  expect_refused(fit(strata = ~ site), "only to calibration")
  expect_refused(fit(calibarte = 999), "calibarte")
  expect_refused(fit(calibrate = 9), "resamples are too few")
  expect_refused(fit(calibrate = 999, seed = -1), "seed must be")
  expect_refused(fit(conf.level = 95), "between 0 and 1")
  expect_refused(fit(method = "wilcoxon"), "splrt, lrt")
  expect_refused(fit(atom = "0"), "atom must be")
  expect_refused(fit(lost = "drop"), "lost must be")
  expect_refused(trunc_comp(Y ~ R, d), "second argument is the atom")
  expect_refused(trunc_comp("Y ~ R", data = d), "without quotes")
  expect_refused(trunc_comp(d$Y, d$A, d$R, adjust = cbind(d$age, d$site)), "matrix of numbers")
  expect_refused(trunc_comp(d$Y, d$A[-1], d$R), "each of the 120 rows")
})

test_that("a term keeps its parentheses, and its own formula's variables", {
  expected <- trunc_comp(Y ~ R, 0, d, adjust = ~ I(age > 60) + ward)
  expect_same_fit(trunc_comp(Y ~ R, 0, d, adjust = ~ (age > 60) + ward), expected)
  expect_same_fit(trunc_comp(Y ~ R + ward + (age > 60), 0, d), expected)
  expect_same_fit(trunc_comp(Y ~ R + (age > 60) * ward, 0, d),
                  trunc_comp(Y ~ R + I(age > 60) * ward, 0, d))
  limit <- 50
  own_limit <- function(adjust, limit) trunc_comp(Y ~ R + I(age > limit), 0, d, adjust = adjust)
  expect_same_fit(own_limit(~ ward, 60), expected)
})

test_that("a table of norms in a computed outcome keeps its length", {
  norms <- c(1, 2, 4)
  sorted <- transform(d[order(d$A), ], group = ward %% 3 + 1)
  sorted$change <- sorted$Y - norms[sorted$group]
  expect_same_fit(trunc_comp(Y - norms[group] ~ R, 0, sorted, died = ~ !A),
                  trunc_comp(change ~ R, 0, sorted, died = ~ !A))
})

test_that("numbers as text and missing values never pass for categories", {
  text <- transform(d, age = replace(age, 5, "."), ward = as.character(ward))
  expect_refused(trunc_comp(Y ~ R + age, 0, text), "looks numeric, but is text such as '.'")
  expect_refused(trunc_comp(Y ~ R + ward, 0, text), "use factor")
  expect_refused(trunc_comp(Y ~ R + factor(replace(ward, 1:9, NaN)), 0, d), "missing in row 1")
  warned(trunc_comp(Y ~ R + paste(replace(site, 1:9, NA)), 0, d), "'NA' counts as a label")
})

test_that("haven's labels are heeded in a calculation, and deaths are not blanked", {
  skip_if_not_installed("haven")
  coded <- d
  coded$age <- haven::labelled(replace(d$age, 1, 999), c(Unknown = 999))
  warned(trunc_comp(Y ~ R + log(age), 0, coded), "labelled 'Unknown'")
  coded$Y <- haven::labelled(replace(d$Y, which(d$A == 1)[1], 99), c(Missing = 99))
  warned(trunc_comp(log1p(Y) ~ R, 0, coded), "labelled 'Missing'")
  coded$Y <- haven::labelled_spss(ifelse(d$A, d$Y, -1), c(Dead = -1), na_values = -1)
  expect_refused(trunc_comp(Y ~ R, -1, coded, lost = "keep"), "code for death to be missing")
})
