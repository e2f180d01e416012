\name{confint.trunccompr_fit}
\alias{confint.trunccompr_fit}
\alias{coef.trunccompr_fit}
\alias{nobs.trunccompr_fit}
\alias{print.trunccompr_fit}
\alias{summary.trunccompr_fit}
\alias{print.trunccompr_summary}
\title{Intervals, Estimates and Summaries of a Fit}
\description{R's usual generics, for the result of \code{\link{trunc_comp}}.}
\usage{
\method{confint}{trunccompr_fit}(object, ...)
\method{coef}{trunccompr_fit}(object, ...)
\method{nobs}{trunccompr_fit}(object, ...)
\method{summary}{trunccompr_fit}(object, ...)
\method{print}{trunccompr_fit}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
\item{object, x}{A fit.}
\item{digits}{The significant digits to print.}
\item{\dots}{For \code{confint}, the arguments below. The others ignore them.}
}
\section{Arguments of confint}{
In order, they are \code{parameter}, \code{method}, \code{mu_delta}, \code{log_or_delta},
\code{conf.level}, \code{plot}, \code{offset} and \code{resolution}.
\describe{
\item{\code{parameter}, or \code{parm}}{Any of \code{"mu_delta"}, \code{"alpha_delta"} and
  \code{"delta"}, or of the terms of \code{\link{tidy.trunccompr_fit}}. The default is the first
  two. \code{"joint"} calls \code{\link{joint_contrast_surface}}, which takes the other arguments.}
\item{\code{method}}{The interval for \code{"delta"}. \code{"welch"}, the default, is Welch's, or
  with covariates, lost survivors or clusters the Wald interval that allows for them.
  \code{"profile"} inverts the likelihood ratio. \code{"projected"} cuts that profile at the quantile
  of \eqn{\chi^2}{chi-squared} with 4 degrees of freedom, as TruncComp does, and is conservative.}
\item{\code{conf.level}, or \code{level}}{By default the fit's.}
}
}
\value{
\code{confint} prints a matrix with a row for each parameter, and returns it invisibly.
\code{coef} returns \code{mu_delta}, \code{alpha_delta} and \code{delta}.
\code{nobs} counts the analysed patients.
\code{summary} returns the fit's fields and \code{contrasts}, the table of
\code{\link{tidy.trunccompr_fit}}, as an object that prints them.
}
\examples{
set.seed(1)
d <- simulate_truncated_data(60, function(n) rnorm(n, 5), function(n) rnorm(n, 6), 0.7, 0.6)
fit <- trunc_comp(Y ~ R, atom = 0, data = d, method = "splrt")
coef(fit)
confint(fit)
confint(fit, "delta", method = "profile", conf.level = 0.9)
summary(fit)
}
