#include "adjusted/empirical.hpp"

#include <cmath>
#include <utility>

#include "adjusted/elemental.hpp"
#include "adjusted/restarts.hpp"

namespace trunccomp::adjusted {
namespace {

// The outcomes are scaled to about 1, and an elemental fit magnifies them by far less than this.
constexpr double farthest_shift = 1e30;

// Near equal weights the problem is convex. Rival minima need some weight well below this.
constexpr double rivals_below = 0.6;

}  // namespace

EmpiricalProfile::EmpiricalProfile(const Design& design, const MeanData& data, double estimate,
                                   double standard_error)
    : design_(&design), data_(&data), estimate_(estimate), standard_error_(standard_error) {
  if (design.columns.cols() == 1) range_ = range_within_groups(design, data.outcomes);
}

Point EmpiricalProfile::at(double value) { return search(value, -infinity); }

Reach EmpiricalProfile::reaches(double value, double threshold) {
  return reach_of(search(value, threshold).statistic, threshold);
}

Point EmpiricalProfile::search(double value, double enough) const {
  constexpr Point outside{infinity, not_a_number};
  const double shift = std::ldexp(value, -data_->exponent);
  if (value <= range_.low || value >= range_.high) return outside;
  if (std::abs(shift) > farthest_shift) return outside;
  const Regression regression{design_, data_->values - shift * design_->columns.rightCols<1>()};

  std::optional<Minimum> best = descend(regression, Vector::Ones(design_->rows()));
  if (!best) {
    const std::optional<Vector> beyond = weights_beyond_zero(regression);
    if (!beyond) return outside;
    best = descend(regression, *beyond);
  }
  if (!best || best->weights.minCoeff() < rivals_below) {
    best = restarted(regression, std::move(best), enough);
  }
  if (!best) return {};
  return {best->statistic, std::ldexp(best->slope, -data_->exponent)};
}

}  // namespace trunccomp::adjusted
