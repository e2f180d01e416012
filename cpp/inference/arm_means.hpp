#pragma once

#include <algorithm>
#include <cmath>

#include "support/constants.hpp"

namespace trunccomp {

// One mean in each arm. Their difference is given apart, since it can be known to more digits.
struct ArmMeans {
  double control = not_a_number;
  double treated = not_a_number;
  double difference = not_a_number;

  // Infinite if one mean is 0, as a risk may be. Swapping the arms flips the sign exactly.
  [[nodiscard]] double log_ratio() const {
    const double excess = std::abs(difference) / std::min(control, treated);
    if (std::isinf(excess)) return std::log(treated) - std::log(control);
    return std::copysign(std::log1p(excess), difference);
  }
};

}  // namespace trunccomp
