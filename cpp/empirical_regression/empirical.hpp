#pragma once

#include <optional>
#include <span>

#include "empirical_regression/reweighting.hpp"
#include "inference/profile.hpp"
#include "regression/mean_data.hpp"

namespace trunccomp::adjusted {

// W1 by Owen's empirical likelihood for regression. The problem is not convex, so no call starts
// from an earlier one's solution: an answer must not depend on what was asked before it.
class RegressionProfile final : public Profile {
 public:
  // `design` is that of `data` with the arm in last place. Both must outlive the profile.
  RegressionProfile(const Design& design, const MeanData& data, double estimate,
                    double standard_error);

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return standard_error_; }
  [[nodiscard]] Interval finite_range() const override { return range_; }
  [[nodiscard]] bool is_costly() const override { return true; }
  Point at(double value) override;
  double settle(double value, double enough) override { return search(value, enough).statistic; }
  Reach reaches(double value, double threshold) override;
  bool direct_bounds(std::span<const double> roots, std::span<double> values) override;

  [[nodiscard]] const Design& design() const { return *design_; }

  // Gives the solver the response y - value * arm. Returns nothing if W is known to be infinite
  // there.
  [[nodiscard]] std::optional<Vector> pose(Reweighting& solver, double value) const;

  // Converts a point's slope from the solver's scaled units to the outcome's.
  [[nodiscard]] Point unscaled(Point point) const;
  [[nodiscard]] double unscaled(double difference) const;

 private:
  // Searches for W at the value. It may stop early, with an upper bound once one falls below
  // `enough`, or with the first local minimum once W is proved to be at least `enough`.
  [[nodiscard]] Point search(double value, double enough);

  const Design* design_;
  const MeanData* data_;
  double estimate_;
  double standard_error_;
  Interval range_{-infinity, infinity};
  std::optional<Reweighting> solver_;  // Made when it is first needed.
};

}  // namespace trunccomp::adjusted
