\name{trunccompr-package}
\alias{trunccompr-package}
\alias{trunccompr}
\docType{package}
\title{Two-Part Test for Trial Outcomes Truncated by Death}
\description{
In some trials, a patient who dies has no outcome, and is given a fixed value, the \emph{atom}.
Jensen and Lange's test asks at once whether the treatment changes the odds of being observed, or
the mean among the observed. Every contrast is treated against control.
}
\details{
\tabular{ll}{
\code{\link{trunc_comp}} \tab Analyses one trial. \cr
\code{\link{confint.trunccompr_fit}} \tab Intervals, and R's other generics. \cr
\code{\link{tidy.trunccompr_fit}} \tab Every contrast, and the joint test, as data frames. \cr
\code{\link{joint_contrast_surface}} \tab The joint confidence region. \cr
\code{\link{trunc_comp_many}} \tab Tests many trials in one call, as for a simulation study. \cr
\code{\link{simulate_truncated_data}} \tab Simulates a trial. \cr
\code{\link{truncComp}} \tab The names of TruncComp 0.1.
}
A script for the authors' package TruncComp, 0.1 or 0.2.0, needs only \code{library(trunccompr)} in
place of its own \code{library} call. The Bayesian functions and the data sets of that package are
not here.
}
\section{Warnings, errors and interrupts}{
A call gives at most one warning, of the class \code{trunccompr_warning}. It says why a number is
\code{NaN}, or what is doubtful about the data. Errors have the class \code{trunccompr_error}.
A long computation stops for Ctrl-C and for \code{\link{setTimeLimit}}.
}
\section{Saving, and working in parallel}{
A fit is a plain list, so \code{\link{saveRDS}}, \pkg{parallel} and \pkg{foreach} can carry it. It
holds the patients' data. Threads last only for one call, so forking is safe.
}
\references{
Jensen, A. K. and Lange, T. (2019). A novel high-power test for continuous outcomes truncated by
death. \doi{10.48550/arXiv.1910.12267}
}
\keyword{package}
