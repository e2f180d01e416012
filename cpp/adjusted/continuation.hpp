#pragma once

// Answers that come from following one local minimum from value to value, and so spare most of the
// restarts that a full search makes at each.

#include <span>

#include "adjusted/empirical.hpp"

namespace trunccomp::adjusted {

// `Profile::direct_bounds`. Where restarts find a lower rival, `bound` makes its own search.
bool followed_bounds(RegressionProfile& whole, std::span<const double> roots,
                     std::span<double> values);

// Whether W is proved to reach the threshold on the way from the estimate to `value`, where a local
// minimum is `statistic`.
[[nodiscard]] bool is_reached_sooner(RegressionProfile& whole, double value, double statistic,
                                     double threshold);

}  // namespace trunccomp::adjusted
