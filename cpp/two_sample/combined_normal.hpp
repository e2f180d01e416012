#pragma once

#include <array>

#include "inference/profile.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// The normal model's profile for Δ = π1 (μ1 - atom) - π0 (μ0 - atom).
//
// Given (π0, π1), Δ is linear in the means, so the part of a level that the two binomial deviances
// leave over buys a known distance in Δ. A bound is the furthest Δ over (π0, π1). Minimising W at a
// fixed Δ is the same problem, but has a narrow valley when the atom is far from the values.
class CombinedNormalProfile final : public Profile {
 public:
  // Each arm has an observed value, and one arm has two distinct ones.
  CombinedNormalProfile(const Sample& control, const Sample& treated, double atom);

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override;
  Point at(double value) override;
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override;

 private:
  struct BinomialArm {
    double observed;
    double atoms;
    double mean;  // above the atom

    // Below, `change` is the fitted number of observed patients less the actual one, n π - k.
    [[nodiscard]] double patients() const { return observed + atoms; }
    [[nodiscard]] double deviance(double change) const;
    [[nodiscard]] Interval changes_within(double level) const;
    // The variance of π times the mean, over σ².
    [[nodiscard]] double variance(double change) const;
  };

  [[nodiscard]] double furthest_distance(double level, int side) const;

  std::array<BinomialArm, 2> arms_;
  double estimate_;
  double observed_;
  double sigma_;
};

}  // namespace trunccomp
