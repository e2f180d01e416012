\name{trunc_comp}
\alias{trunc_comp}
\alias{trunc_comp.formula}
\alias{trunc_comp.default}
\title{Analyse a Trial Whose Outcome Is Truncated by Death}
\description{
Tests at once whether the treatment changes the odds of being observed, or the mean outcome among
the observed, and estimates both.
}
\usage{
trunc_comp(formula, ...)

\method{trunc_comp}{formula}(formula, atom = 0, data = NULL, method = "lrt",
  conf.level = 0.95, adjust = NULL, ..., died = NULL, lost = NULL,
  cluster = NULL, calibrate = NULL, strata = NULL, seed = NULL, workers = 1,
  control = NULL, na.rm = FALSE)

\method{trunc_comp}{default}(formula = y, a, r, method = "lrt", conf.level = 0.95,
  adjust = NULL, atom = NULL, ..., y, lost = NULL, cluster = NULL,
  calibrate = NULL, strata = NULL, seed = NULL, workers = 1, control = NULL,
  na.rm = FALSE)
}
\arguments{
\item{formula}{\code{outcome ~ arm}, perhaps followed by covariates. Or the vector of outcomes.}
\item{y}{Another name for the vector of outcomes.}
\item{a}{1 or \code{TRUE} for each patient who was observed, that is, did not die.}
\item{r}{Each patient's arm.}
\item{atom}{The outcome's code for death. With \code{NA} there is none, and only the means are
  compared. Beside vectors, the default is the outcome that the unobserved share, or else 0.}
\item{data}{A data frame, a tibble or a list.}
\item{method}{\code{"lrt"} compares the means by a normal model with one variance, and
  \code{"splrt"} by empirical likelihood, which assumes no distribution. Case is ignored.}
\item{conf.level}{The level of the intervals.}
\item{adjust}{Baseline covariates for both parts: a one-sided formula such as
  \code{~ age + factor(site)}, or beside vectors a data frame or a numeric matrix.}
\item{died}{Who died, as in \code{~ died} or \code{~ status == 2}. Their outcomes are then ignored,
  and a survivor may have the atom's value. It may hold 1 and 0, truth values, yes and no, or dead
  and alive.}
\item{lost}{What a missing outcome means for a patient who is not marked as dead. With
  \code{"keep"}, they are a survivor, who counts in the odds but not in the mean. Two numbers are
  the values that such patients are given in the control arm and in the treated arm.}
\item{cluster}{The units that were randomised, as in \code{~ hospital}. All inference then comes
  from a jackknife, which \code{calibrate} leaves as it is.}
\item{calibrate}{A number of resamples, or \code{TRUE} for 9999. The tests and intervals then keep
  their level in small, skewed and multi-site trials. Use it if an arm has under 40 observed
  patients, the outcome is skewed, or there are under 30 observed patients for each coefficient.}
\item{strata}{The groups within which patients were randomised, as in \code{~ site + sex}.
  Calibration permutes within them. Name them in \code{adjust} as well.}
\item{seed}{A whole number that fixes the resamples. By default it is drawn from R's generator, so
  that \code{\link{set.seed}} repeats a result.}
\item{workers}{The number of threads for calibration. It does not change the results.}
\item{control}{The control arm's label.}
\item{na.rm}{Whether to leave out rows with missing values. By default they are an error, since a
  blank outcome may be a death.}
\item{\dots}{Passed to the method, which refuses any that it does not know.}
}
\details{
\code{died}, \code{cluster} and \code{strata} may also be a column's name, or a vector.

The control arm is the one called \dQuote{control}, \dQuote{placebo}, \dQuote{usual care} or the
like. Otherwise it is the lower number, \code{FALSE}, or a factor's first level that occurs. Other
text needs \code{control}. The printed fit names both arms.

Blank text is missing, as are the codes that an SPSS file declares missing. A labelled column from
\pkg{haven} is a factor if each of its values has a label, except as the outcome.

A computed outcome, such as \code{log(cost)}, needs \code{died} unless the transform leaves the atom
as it is. The dead count as \code{atom} on the new scale.

The joint p-value has no direction, and a mean among survivors is no causal effect by itself.
}
\value{
A list of the class \code{trunccompr_fit}:
\item{mu_delta, mu_delta_ci}{The difference in means among the observed, and its interval.}
\item{alpha_delta, alpha_delta_ci}{The odds ratio of being observed, and its interval. Both
  intervals are profiles, or with clusters Wald intervals.}
\item{delta}{The difference in means among all patients, with the atoms included.}
\item{statistic, p.value}{The joint test.}
\item{success, error}{\code{FALSE}, and the reason, if the data cannot inform one of the two parts.
  There is then a warning, and the test is that of the other part.}
\item{data}{The analysed rows' outcomes \code{Y}, who was observed \code{A}, and who was treated
  \code{R}.}
\item{method, conf.level, adjust, atom, call}{What was asked for.}
\item{joint_test, trial}{For the methods' use.}
}
\seealso{
\code{\link{confint.trunccompr_fit}}, \code{\link{tidy.trunccompr_fit}},
\code{\link{joint_contrast_surface}}, \code{\link{trunc_comp_many}}
}
\examples{
set.seed(1)
d <- simulate_truncated_data(60, function(n) rnorm(n, 5), function(n) rnorm(n, 6), 0.7, 0.6)
fit <- trunc_comp(Y ~ R, atom = 0, data = d, method = "splrt")
summary(fit)
trunc_comp(d$Y, d$A, d$R, method = "splrt")$p.value

# Covariates, lost survivors, and calibration within sites
d$age <- rnorm(120, 65, 10)
d$site <- rep(c("north", "south", "west"), 40)
d$Y[which(d$A == 1)[1:4]] <- NA
trunc_comp(Y ~ R, data = d, method = "splrt", adjust = ~ age + site, died = ~ A == 0,
           lost = "keep", calibrate = 999, strata = ~ site, seed = 1)

# A cluster-randomised trial
d$hospital <- rep(1:12, each = 10)
trunc_comp(Y ~ R, data = d, lost = "keep", cluster = ~ hospital)
}
