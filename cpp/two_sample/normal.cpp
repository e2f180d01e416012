#include "two_sample/normal.hpp"

#include <cmath>

#include "support/arithmetic.hpp"

namespace trunccomp {

// RSS c / m = (k0 s0² + k1 s1²) (1/k0 + 1/k1) / (k0 + k1) = s0² / k1 + s1² / k0
NormalProfile::NormalProfile(const Sample& control, const Sample& treated)
    : NormalProfile(0 - beyond_mean_diff(0, control, treated),
                    norm(control.spread() / std::sqrt(static_cast<double>(treated.observed())),
                         treated.spread() / std::sqrt(static_cast<double>(control.observed()))),
                    control.observed() + treated.observed()) {}

Point NormalProfile::at(double value) {
  // Beyond this, the square could overflow, and the 1 beside it counts for nothing.
  constexpr double far = 1e100;
  const double distance = value - estimate_;
  const double z = distance / standard_error_;
  if (std::abs(z) > far) {
    const double log_z = std::log(std::abs(distance)) - std::log(standard_error_);
    return {observed_ * (2 * log_z - std::log(observed_)), 2 * observed_ / distance};
  }
  const double ratio = z * z / observed_;
  return {observed_ * std::log1p(ratio), 2 * z / ((1 + ratio) * standard_error_)};
}

std::optional<double> NormalProfile::direct_bound(double level, int side) const {
  return estimate_ + side * standard_error_ * std::sqrt(observed_ * std::expm1(level / observed_));
}

}  // namespace trunccomp
