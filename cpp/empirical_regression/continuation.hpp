#pragma once

// With covariates, the empirical likelihood can have several local minima, and a full search
// restarts many times at each value of the mean difference. These functions instead follow one
// minimum from each value to the next (numerical continuation), and run the full search only now
// and then.

#include <span>

#include "empirical_regression/empirical.hpp"

namespace trunccomp::adjusted {

// Implements `Profile::direct_bounds`. Where a check finds a lower minimum, the general search
// `bound` takes over.
bool followed_bounds(RegressionProfile& whole, std::span<const double> roots,
                     std::span<double> values);

// Whether W is proved to reach the threshold on the way from the estimate to `value`, where a local
// minimum is `statistic`.
[[nodiscard]] bool is_reached_sooner(RegressionProfile& whole, double value, double statistic,
                                     double threshold);

}  // namespace trunccomp::adjusted
