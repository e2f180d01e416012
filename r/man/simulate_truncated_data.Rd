\name{simulate_truncated_data}
\alias{simulate_truncated_data}
\title{Simulate a Trial Whose Outcome Is Truncated by Death}
\description{
Draws who is observed, then the control arm's values, and then the treated arm's, from R's
generator. One seed need not give the same trial as it does in TruncComp.
}
\usage{simulate_truncated_data(n, f0, f1, pi0, pi1, atom = 0)}
\arguments{
\item{n}{The number of patients in each arm.}
\item{f0, f1}{Functions that draw \code{n} values, for the control arm and for the treated arm.}
\item{pi0, pi1}{Each arm's probability of being observed.}
\item{atom}{The outcome of those who are not observed.}
}
\value{
A data frame of \code{2 * n} rows, the controls first. \code{R} is 1 for the treated, \code{A} is 1
for the observed, and \code{Y} is the outcome.
}
\seealso{\code{\link{trunc_comp_many}}, for a simulation study}
\examples{
set.seed(1)
simulate_truncated_data(4, function(n) rnorm(n, 5), function(n) rnorm(n, 6), 0.7, 0.6)
}
