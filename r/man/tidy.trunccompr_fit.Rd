\name{tidy.trunccompr_fit}
\alias{tidy.trunccompr_fit}
\alias{glance.trunccompr_fit}
\alias{tidy}
\alias{glance}
\title{A Fit's Contrasts and Its Joint Test as Data Frames}
\description{These have \pkg{broom}'s column names, for the packages that make tables.}
\usage{
\method{tidy}{trunccompr_fit}(x, conf.int = TRUE, conf.level = x$conf.level, ...)
\method{glance}{trunccompr_fit}(x, ...)
}
\arguments{
\item{x}{The result of \code{\link{trunc_comp}}.}
\item{conf.int}{Whether to give the intervals.}
\item{conf.level}{Their level.}
\item{\dots}{Ignored.}
}
\value{
\code{tidy} has a row for each \code{term}:
\tabular{ll}{
\code{mean_diff}, \code{mean_ratio} \tab The means among the observed. \cr
\code{odds_ratio} \tab The odds of being observed. \cr
\code{atom_risk_diff}, \code{atom_risk_ratio} \tab The risks of the atom, as a rule of death. \cr
\code{combined_diff}, \code{combined_ratio} \tab The means among all patients, with the atoms.
}
Its columns are \code{estimate}, \code{std.error}, \code{statistic}, \code{p.value}, \code{conf.low},
\code{conf.high} and \code{method}, the kind of interval. A ratio's \code{std.error} is that of its
logarithm. The signed statistic and the two-sided p-value are those of the test that the interval
inverts, and are not adjusted for multiplicity.

\code{glance} has one row:
\item{statistic, df, p.value, log.p.value}{The joint test.}
\item{statistic.mean, statistic.odds}{Its two parts.}
\item{adj.p.value.mean, adj.p.value.odds}{Each part's p-value, adjusted by closed testing.}
\item{p.value.mc.error}{The Monte Carlo error of a calibrated p-value, or else 0.}
\item{p.value.is.bound}{Whether no resample was as extreme as the data, so that the p-value is an
  upper bound.}
\item{method, nobs}{The method, and the number of analysed patients.}
}
\examples{
set.seed(1)
d <- simulate_truncated_data(60, function(n) rnorm(n, 5), function(n) rnorm(n, 6), 0.7, 0.6)
fit <- trunc_comp(Y ~ R, atom = 0, data = d, method = "splrt")
tidy(fit)
glance(fit)
}
