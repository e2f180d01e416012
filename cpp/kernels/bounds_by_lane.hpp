#pragma once

// What the bounds with and without covariates share. Each lane holds one assignment.

#include "kernels/lanes.hpp"
#include "kernels/permutations.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

struct LaneBounds {
  Vector low;
  Vector high;
};

inline bool any(Bits bits) { return fold(bits ? broadcast(1) : Vector{}, greater) > 0; }

// Writes the bounds of the assignments from `first` on. A lane that is not regular, or whose
// arithmetic gave NaN, gets the bounds that always hold.
inline void store_bounds(const LaneBounds& bounds, Bits is_regular, Vector direction,
                         std::size_t first, StatisticBounds& out) {
  const Vector low = (is_regular & (bounds.low > 0)) ? bounds.low : Vector{};
  const Vector high = (is_regular & (bounds.high >= 0)) ? bounds.high : broadcast(huge);
  __builtin_memcpy(out.low + first, &low, sizeof low);
  __builtin_memcpy(out.guess + first, &low, sizeof low);
  __builtin_memcpy(out.high + first, &high, sizeof high);
  __builtin_memcpy(out.direction + first, &direction, sizeof direction);
}

// The normal model's W1 is -n log(1 - R²), where R² is the share of the residual sum of squares
// that the arm explains. `error` bounds the rounding of W1 relative to 1 + W1 while R² is small.
inline LaneBounds normal_bounds(Vector explained, double rows, double error) {
  // Closer to a perfect fit, the arms could both be constant.
  constexpr double most_explained = 0.99;
  const Bits is_imperfect = explained < most_explained;
  const Vector share = is_imperfect ? explained : Vector{};
  const Vector statistic = -rows * log_1p(-share);
  const Vector slack = error * (1 + statistic) / (1 - share);
  return {statistic - slack, is_imperfect ? statistic + slack : broadcast(huge)};
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
