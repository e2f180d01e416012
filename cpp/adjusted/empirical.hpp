#pragma once

#include "adjusted/mean_part.hpp"
#include "inference/profile.hpp"

namespace trunccomp::adjusted {

// W1 by Owen's empirical likelihood for regression. The problem is not convex, so no solve starts
// from an earlier one: a value's W must not depend on what was asked before it.
class EmpiricalProfile final : public Profile {
 public:
  // `design` is that of `data` with the arm in last place. Both must outlive the profile.
  EmpiricalProfile(const Design& design, const MeanData& data, double estimate,
                   double standard_error);

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return standard_error_; }
  [[nodiscard]] Interval finite_range() const override { return range_; }
  [[nodiscard]] bool is_costly() const override { return true; }
  Point at(double value) override;
  Reach reaches(double value, double threshold) override;

 private:
  // W, or else the first local minimum found below `enough`, which W cannot exceed.
  [[nodiscard]] Point search(double value, double enough) const;

  const Design* design_;
  const MeanData* data_;
  double estimate_;
  double standard_error_;
  Interval range_{-infinity, infinity};
};

}  // namespace trunccomp::adjusted
