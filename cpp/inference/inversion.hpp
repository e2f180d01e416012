#pragma once

#include <cstddef>
#include <vector>

#include "inference/profile.hpp"

namespace trunccomp {

// The value below (side -1) or above (side +1) the estimate where W equals `level`, or NaN if a
// solver failed. The search starts from `guess`, if there is one.
double bound(Profile& profile, double level, int side, double guess = not_a_number);

// The values where W is at most `level`.
Interval invert(Profile& profile, double level);

struct Boundary {
  std::vector<double> mean_diff;
  std::vector<double> log_odds_ratio;
};

// The closed curve W1 + W2 = level, at equal steps of θ in W1 = level cos²θ and W2 = level sin²θ.
Boundary region_boundary(Profile& mean, Profile& odds, double level, std::size_t points);

}  // namespace trunccomp
