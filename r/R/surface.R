# The joint test's statistic over both contrasts, and the plot of the confidence region.

region_points <- 200L

# An interval for the log odds ratio can be unbounded. An axis then runs this far from its one end.
unbounded_span <- 5

surface_axis <- function(given, name, interval, offset, resolution) {
  if (!is.null(given)) {
    if (!length(given) || !are_numbers(given, length(given))) fail(name, " must be finite numbers.")
    return(as.double(given))
  }
  if (!any(is.finite(interval))) fail("The data give ", name, " no interval. Give its values.")
  interval <- ifelse(is.finite(interval), interval, rev(interval) + c(-1, 1) * unbounded_span)
  if (is.null(offset)) offset <- diff(interval) / 2
  seq(interval[1] - offset, interval[2] + offset, length.out = resolution)
}

joint_contrast_surface <- function(m, mu_delta = NULL, log_or_delta = NULL,
                                   conf.level = m$conf.level, plot = TRUE, offset = NULL,
                                   resolution = 35) {
  if (!inherits(m, "trunccompr_fit")) fail("m must be the result of trunc_comp.")
  check_level(conf.level)
  check_flag(plot, "plot")
  check_count(resolution, "resolution", 2, 10000)
  if (!is.null(offset) && !(are_numbers(offset, 1:2) && all(offset >= 0))) {
    fail("offset must be a number that is 0 or more, or one for each axis.")
  }
  grid <- ask(m$trial, function(handle) {
    # R evaluates an argument only if it is used, so an axis that is given costs no interval.
    means <- surface_axis(mu_delta, "mu_delta", interval_of(handle, "mean_diff", conf.level)$ends,
                          offset[1], resolution)
    odds <- surface_axis(log_or_delta, "log_or_delta",
                         interval_of(handle, "log_odds_ratio", conf.level)$ends,
                         offset[length(offset)], resolution)
    surface <- t(value_of(.Call(C_fit_surface, handle, means, odds)))
    if (plot) {
      draw_region(m, region_of(handle, conf.level), conf.level, xlim = range(means),
                  ylim = range(odds), panel.first = shade(means, odds, surface))
    }
    list(mu_delta = means, log_or_delta = odds, surface = surface)
  })
  if (plot) invisible(grid) else grid
}

region_of <- function(handle, level) {
  region <- value_of(.Call(C_fit_region, handle, level, region_points))
  data.frame(mu_delta = region[, 1], log_or_delta = region[, 2])
}

shade <- function(means, odds, surface) {
  increasing <- function(x) match(sort(unique(x)), x)
  rows <- increasing(means)
  columns <- increasing(odds)
  if (length(rows) > 1 && length(columns) > 1 && any(is.finite(surface))) {
    graphics::image(means[rows], odds[columns], sqrt(surface[rows, columns]), add = TRUE,
                    col = grDevices::hcl.colors(64, "Blues 3")[20:64])
  }
}

draw_region <- function(fit, region, level, xlim = range(region[[1]], 0, finite = TRUE),
                        ylim = range(region[[2]], 0, finite = TRUE),
                        xlab = "Difference in means among the observed",
                        ylab = "Log odds ratio of being observed",
                        main = paste0(100 * level, "% confidence region"), type = "l", ...) {
  # An unbounded region runs off the plot.
  far <- mean(ylim) + c(-10, 10) * (abs(diff(ylim)) + 1)
  graphics::plot(region[[1]], pmin(pmax(region[[2]], far[1]), far[2]), type = type, xlim = xlim,
                 ylim = ylim, xlab = xlab, ylab = ylab, main = main, ...)
  graphics::abline(h = 0, v = 0, lty = 3)
  graphics::points(fit$mu_delta, log(fit$alpha_delta), pch = 19)
}

plot.trunccompr_fit <- function(x, conf.level = x$conf.level, ...) {
  region <- ask(x$trial, function(handle) region_of(handle, check_level(conf.level)))
  if (all(is.na(region))) fail("The data give no confidence region. ", x$error)
  draw_region(x, region, conf.level, ...)
  invisible(region)
}
