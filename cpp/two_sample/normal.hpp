#pragma once

#include <cstddef>

#include "inference/profile.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// W1 of a normal linear model with m observed rows: m log(1 + z² / m), where z is the distance
// from the estimate in maximum-likelihood standard errors, sqrt(RSS c / m).
class NormalProfile final : public Profile {
 public:
  NormalProfile(double estimate, double standard_error, std::size_t observed)
      : estimate_(estimate),
        standard_error_(standard_error),
        observed_(static_cast<double>(observed)) {}

  // Each arm has an observed value, and one arm has two distinct ones.
  NormalProfile(const Sample& control, const Sample& treated);

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return standard_error_; }
  Point at(double value) override;
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override;

 private:
  double estimate_;
  double standard_error_;
  double observed_;
};

}  // namespace trunccomp
