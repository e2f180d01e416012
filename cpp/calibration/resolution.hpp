#pragma once

#include <cmath>

#include "support/tails.hpp"

namespace trunccomp {

// A level is resolved if this many assignments lie in its tail.
constexpr int fewest_in_tail = 5;

// The fewest resamples that put `in_tail` assignments beyond this χ² value of the mean part.
inline double resamples_to_resolve(double statistic, int in_tail) {
  constexpr double rounding = 1e-9;  // of the level
  return std::ceil(in_tail / chi_squared_tail(statistic, 1).pvalue * (1 - rounding)) - 1;
}

}  // namespace trunccomp
