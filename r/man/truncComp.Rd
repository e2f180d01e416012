\name{truncComp}
\alias{truncComp}
\alias{truncComp.formula}
\alias{truncComp.default}
\alias{jointContrastCI}
\alias{simulateTruncatedData}
\alias{confint.trunccompr_0_1}
\alias{print.trunccompr_0_1}
\alias{summary.trunccompr_0_1}
\title{The Names of TruncComp 0.1}
\description{
For scripts that were written for that version. New ones should use \code{\link{trunc_comp}}.
}
\usage{
truncComp(formula, ...)

\method{truncComp}{formula}(formula, atom, data, method, conf.level = 0.95, init = NULL, ...)

\method{truncComp}{default}(formula = y, a, r, method, conf.level = 0.95, init = NULL,
  ..., y)

\method{confint}{trunccompr_0_1}(object, ...)

jointContrastCI(model, muDelta = NULL, logORdelta = NULL,
  conf.level = model$conf.level, plot = TRUE, offset = 1, resolution = 35)

simulateTruncatedData(n, f0, f1, pi0, pi1)
}
\arguments{
\item{formula, y, a, r, atom, data, conf.level}{As for \code{\link{trunc_comp}}.}
\item{method}{\code{"LRT"} or \code{"SPLRT"}. Here the intervals of \code{"LRT"} are Wald's.}
\item{init}{Has no effect, as no starting values are needed.}
\item{object, model}{The result of \code{truncComp}.}
\item{muDelta, logORdelta, plot, offset, resolution}{As for \code{\link{joint_contrast_surface}}.}
\item{n, f0, f1, pi0, pi1}{As for \code{\link{simulate_truncated_data}}.}
\item{\dots}{For \code{truncComp}, other options of \code{\link{trunc_comp}}. For \code{confint},
  \code{type}, which is \code{"marginal"} or \code{"simultaneous"}, and then the arguments of
  \code{jointContrastCI}.}
}
\details{Rows with missing values are left out, with a warning.}
\value{
\code{truncComp} returns a fit that also has the fields \code{muDelta}, \code{alphaDelta},
\code{Delta}, \code{muDeltaCI}, \code{alphaDeltaCI}, \code{DeltaCI}, \code{W} and \code{p}. They are
\code{NA} if \code{success} is \code{FALSE}. \code{summary} and \code{print} both print it.

\code{confint} prints a matrix and returns it invisibly, or calls \code{jointContrastCI}, which
returns a list of \code{muDelta}, \code{logORdelta} and \code{surface}.
}
\examples{
set.seed(1)
d <- simulateTruncatedData(25, function(n) rnorm(n, 5), function(n) rnorm(n, 7), 0.7, 0.5)
model <- truncComp(Y ~ R, atom = 0, data = d, method = "SPLRT")
summary(model)
confint(model, type = "marginal")
confint(model, type = "simultaneous", resolution = 50)
}
