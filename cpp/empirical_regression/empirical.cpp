#include "empirical_regression/empirical.hpp"

#include <cmath>

#include "empirical_regression/continuation.hpp"
#include "empirical_regression/elemental_fits.hpp"
#include "empirical_regression/restarts.hpp"

namespace trunccomp::adjusted {
namespace {

// W is infinite beyond this shift. The outcomes are scaled to about 1, and no weighting can give
// the arm a coefficient anywhere near so large.
constexpr double farthest_shift = 1e30;

}  // namespace

RegressionProfile::RegressionProfile(const Design& design, const MeanData& data, double estimate,
                                     double standard_error)
    : design_(&design), data_(&data), estimate_(estimate), standard_error_(standard_error) {
  if (design.columns.cols() == 1) range_ = range_within_groups(design, data.outcomes);
}

Point RegressionProfile::at(double value) { return search(value, -infinity); }

Reach RegressionProfile::reaches(double value, double threshold) {
  if (threshold <= 0) return Reach::reached;
  return reach_of(search(value, threshold).statistic, threshold);
}

bool RegressionProfile::direct_bounds(std::span<const double> roots, std::span<double> values) {
  return followed_bounds(*this, roots, values);
}

std::optional<Vector> RegressionProfile::pose(Reweighting& solver, double value) const {
  const double shift = std::ldexp(value, -data_->exponent);
  if (value <= range_.low || value >= range_.high) return std::nullopt;
  if (std::abs(shift) > farthest_shift) return std::nullopt;
  Vector response = data_->values - shift * design_->columns.rightCols<1>();
  solver.set_response(response);
  return response;
}

Point RegressionProfile::unscaled(Point point) const {
  return {point.statistic, std::ldexp(point.slope, -data_->exponent)};
}

double RegressionProfile::unscaled(double difference) const {
  return std::ldexp(difference, data_->exponent);
}

Point RegressionProfile::search(double value, double enough) {
  Reweighting& solver = solver_ ? *solver_ : solver_.emplace(*design_);
  constexpr Point outside{infinity, not_a_number};
  const std::optional<Vector> response = pose(solver, value);
  if (!response) return outside;

  solver.start_equal();
  std::optional<Point> best = solver.descend(enough);
  if (!best) {
    const std::optional<Vector> beyond = weights_beyond_zero(*design_, *response);
    if (!beyond) return outside;
    solver.start_at(*beyond);
    best = solver.descend(enough);
  }
  const bool is_settled = best && (best->statistic < enough ||
                                   !solver.may_have_lower_minimum(enough > 0 ? enough : infinity) ||
                                   is_reached_sooner(*this, value, best->statistic, enough));
  if (!is_settled) best = restarted(solver, *design_, best, enough);
  return unscaled(best.value_or(Point{}));
}

}  // namespace trunccomp::adjusted
