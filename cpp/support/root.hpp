#pragma once

#include <algorithm>
#include <cmath>

#include "support/constants.hpp"

namespace trunccomp {

struct Tangent {
  double value;
  double slope;
};

struct RootSearch {
  // The root lies between these. Either may be infinite, and neither is evaluated.
  double low = -infinity;
  double high = infinity;
  double start = 0;
  // The longest first step towards an infinite end. It doubles each time that it is taken.
  double reach = 1;
  // Once |f| is this small, one last Newton step gives the root.
  double tolerance = 0;
};

// The root of an increasing function, which returns a `Tangent`: Newton's method, with bisection
// whenever a step leaves the bracket or fails to shrink. Infinite values and useless slopes are
// fine. The result is NaN if a value is NaN, or if no root turns up.
template <class Function>
double find_root(Function&& function, RootSearch search) {
  // Ample for doubling out to 2^100 times the reach, and bisecting back to one ulp.
  constexpr int max_steps = 400;
  auto& [low, high, x, reach, tolerance] = search;
  double last_step = infinity;
  double step_before = infinity;
  for (int i = 0; i < max_steps; ++i) {
    const auto [value, slope] = function(x);
    if (std::isnan(value)) return not_a_number;
    if (value == 0) return x;
    (value < 0 ? low : high) = x;

    double next = slope > 0 && slope < infinity ? x - value / slope : not_a_number;
    const bool inside = next > low && next < high;
    if (next == x) return x;
    if (std::abs(value) <= tolerance) return inside ? next : x;

    const double step = std::abs(next - x);
    if (std::isinf(low) || std::isinf(high)) {
      if (!inside || step > reach) {
        next = x - std::copysign(reach, value);
        reach *= 2;
      }
    } else if (!inside || step > step_before / 2) {
      next = low / 2 + high / 2;
      if (next <= low || next >= high) return x;
    }
    step_before = last_step;
    last_step = std::abs(next - x);
    x = next;
  }
  return not_a_number;
}

}  // namespace trunccomp
