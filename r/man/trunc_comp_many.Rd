\name{trunc_comp_many}
\alias{trunc_comp_many}
\title{Test Many Trials in One Call}
\description{
Gives each trial the result that \code{\link{trunc_comp}} would, in a small part of the time of a
loop. It is meant for simulation studies, and for many outcomes of one trial.
}
\usage{
trunc_comp_many(control, treated, atom = 0, method = "lrt", conf.level = NULL,
  adjust = NULL, contrasts = NULL, lost = NULL, cluster = NULL,
  calibrate = NULL, strata = NULL, seed = NULL, workers = 1, null = c(0, 0),
  na.rm = FALSE)
}
\arguments{
\item{control, treated}{Each arm's outcomes, as a matrix or a data frame with a row for each patient
  and a column for each trial. The arms may differ in size.}
\item{atom, method, calibrate, seed}{As for \code{\link{trunc_comp}}. Each trial is calibrated with
  the same seed.}
\item{conf.level}{If it is given, the results have intervals at this level.}
\item{adjust}{A list of two: the control arm's covariates, and the treated arm's. Each is a data
  frame or a named list. A covariate is a vector if the trials share it, and otherwise a matrix like
  the outcomes. Text and factors are categories, and numbers are not: for sites with numbers, use
  \code{array(as.character(site), dim(site))}.}
\item{contrasts}{Terms of \code{\link{tidy.trunccompr_fit}}, or \code{"all"}. Each adds its estimate,
  its standard error and, with \code{conf.level}, its interval.}
\item{lost}{With \code{"keep"}, a missing outcome is a survivor without a value.}
\item{cluster, strata}{Each is a list of two: the control arm's labels, and the treated arm's, as a
  vector or as a matrix like the outcomes. One label in both arms is one group.}
\item{workers}{The number of threads. It does not change the results.}
\item{null}{The difference in means and the log odds ratio that are tested. Give the true values to
  find the joint region's coverage.}
\item{na.rm}{Whether to leave out patients with missing values. Otherwise such a trial's results are
  \code{NaN}, with a warning.}
}
\details{
An arm that is too large for memory can be simulated and tested some thousands of trials at a time.
For trials of different sizes, pad the columns with \code{NA}, and use \code{na.rm = TRUE}.
}
\value{
A data frame with a row for each trial:
\item{statistic, pvalue, log_pvalue, df}{The joint test.}
\item{statistic_mean, statistic_odds}{Its two parts.}
\item{mean_diff, log_odds_ratio, odds_ratio, combined_diff}{The estimates. \code{\link{trunc_comp}}
  calls three of them \code{mu_delta}, \code{alpha_delta} and \code{delta}.}
\item{mean_diff_low, mean_diff_high, \dots}{With \code{conf.level}, their intervals.}
\item{observed_control, observed_treated}{The numbers of observed patients.}
\item{pvalue_is_bound}{With \code{calibrate}, whether the p-value is only an upper bound.}
\item{atom_risk_diff, atom_risk_diff_se, \dots}{The \code{contrasts}. A ratio's standard error is
  that of its logarithm.}
\item{status}{0, or the sum of the flags below. One warning explains those that occur.}
\tabular{rl}{
1 \tab Too few distinct observed values compare the means. \cr
2 \tab There are no atoms, so the odds are not compared. \cr
4 \tab The arms' observed values do not overlap. \cr
8 \tab An arm has no atoms, or only atoms. \cr
16 \tab A value is missing. \cr
32 \tab A solver did not converge. \cr
64 \tab The covariates determine the arm, or the clusters are too few. \cr
128 \tab Too few clusters inform some contrast.
}
}
\examples{
# The power of 2,000 trials of 1,500 patients. The dead have the outcome 0.
set.seed(1)
n <- 750
trials <- 2000
arm <- function(mean, survival) {
  matrix(rnorm(n * trials, mean, 10) * rbinom(n * trials, 1, survival), n, trials)
}
results <- trunc_comp_many(arm(60, 0.70), arm(61.5, 0.73), method = "splrt",
                           conf.level = 0.95, contrasts = "atom_risk_diff")
mean(results$pvalue < 0.05)
with(results, mean(mean_diff_low < 1.5 & 1.5 < mean_diff_high))

# Each trial has its own ages, and all share the patients' sites.
n <- 40
trials <- 50
site <- rep(c("north", "south"), length.out = n)
age0 <- matrix(rnorm(n * trials, 65, 8), n)
age1 <- matrix(rnorm(n * trials, 65, 8), n)
outcome <- function(age) (80 - age / 2 + rexp(n * trials, 0.1)) * rbinom(n * trials, 1, 0.7)
results <- trunc_comp_many(
  outcome(age0), outcome(age1), method = "splrt",
  adjust = list(list(age = age0, site = site), list(age = age1, site = site)),
  calibrate = 999, strata = list(site, site)
)
head(results[c("pvalue", "mean_diff", "odds_ratio", "status")])
}
