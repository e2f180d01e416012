\name{joint_contrast_surface}
\alias{joint_contrast_surface}
\alias{plot.trunccompr_fit}
\title{The Joint Confidence Region}
\description{
\code{plot} draws the confidence region for the difference in means and the log odds ratio, with the
estimate as a dot. \code{joint_contrast_surface} computes the joint test's statistic on a grid of
the two, and can draw the region over it.
}
\usage{
joint_contrast_surface(m, mu_delta = NULL, log_or_delta = NULL,
  conf.level = m$conf.level, plot = TRUE, offset = NULL, resolution = 35)

\method{plot}{trunccompr_fit}(x, conf.level = x$conf.level, ...)
}
\arguments{
\item{m, x}{The result of \code{\link{trunc_comp}}.}
\item{mu_delta, log_or_delta}{The axes. By default each is the contrast's interval, widened on both
  sides by \code{offset}. An unbounded interval is cut off 5 units from its finite end.}
\item{conf.level}{The level of the region, and of those intervals.}
\item{plot}{Whether to draw the surface.}
\item{offset}{One number, or one for each axis. By default it is half the interval's width.}
\item{resolution}{The number of values on a default axis.}
\item{\dots}{Graphical parameters, such as \code{main}, \code{xlim} and \code{col}.}
}
\value{
\code{joint_contrast_surface} returns a list of \code{mu_delta}, \code{log_or_delta} and the matrix
\code{surface}, which has a row for each mean. It is invisible if it was drawn.
\code{plot} invisibly returns the region's boundary, as a data frame.
}
\examples{
set.seed(1)
d <- simulate_truncated_data(60, function(n) rnorm(n, 5), function(n) rnorm(n, 6), 0.7, 0.6)
fit <- trunc_comp(Y ~ R, atom = 0, data = d, method = "splrt")
plot(fit)
grid <- joint_contrast_surface(fit)
contour(grid$mu_delta, grid$log_or_delta, grid$surface, levels = qchisq(0.99, 2), add = TRUE)
}
