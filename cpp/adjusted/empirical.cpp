#include "adjusted/empirical.hpp"

#include <cmath>

#include "adjusted/elemental.hpp"
#include "adjusted/restarts.hpp"
#include "inference/inversion.hpp"

namespace trunccomp::adjusted {
namespace {

// The outcomes are scaled to about 1, and an elemental fit magnifies them by far less than this.
constexpr double farthest_shift = 1e30;

// A value on the way to the one in question is chosen for a W of about this many thresholds.
constexpr double sooner_aim = 1.15;

// On W at the last value of a search for a bound: beside the level, and beside a full search's.
constexpr double level_tolerance = 1e-6;
constexpr double search_tolerance = 1e-9;

}  // namespace

// One local minimum, followed from value to value. It is NaN where that fails.
class EmpiricalProfile::OneMinimum final : public Profile {
 public:
  OneMinimum(const EmpiricalProfile& whole, Reweighting& solver)
      : whole_(&whole), solver_(&solver) {}

  [[nodiscard]] double estimate() const override { return whole_->estimate(); }
  [[nodiscard]] double standard_error() const override { return whole_->standard_error(); }
  [[nodiscard]] Interval finite_range() const override { return whole_->finite_range(); }

  Point at(double value) override {
    if (!whole_->pose(*solver_, value)) return last_ = {};
    if (std::isnan(last_.statistic)) {
      solver_->start_equal();
    } else {
      solver_->start_again();
    }
    last_value_ = value;
    return last_ = whole_->unscaled(solver_->descend().value_or(Point{}));
  }

  // Whether the last value's minimum is at the level, and is W there.
  [[nodiscard]] bool ended_at(double level) const {
    if (!(std::abs(last_.statistic - level) <= level_tolerance * level)) return false;
    if (!solver_->may_have_rivals(infinity)) return true;
    const double statistic = whole_->search(*solver_, last_value_, -infinity).statistic;
    return std::abs(statistic - last_.statistic) <= search_tolerance * level;
  }

 private:
  const EmpiricalProfile* whole_;
  Reweighting* solver_;
  double last_value_ = not_a_number;
  Point last_;
};

EmpiricalProfile::EmpiricalProfile(const Design& design, const MeanData& data, double estimate,
                                   double standard_error)
    : design_(&design), data_(&data), estimate_(estimate), standard_error_(standard_error) {
  if (design.columns.cols() == 1) range_ = range_within_groups(design, data.outcomes);
}

Point EmpiricalProfile::at(double value) { return search(solver(), value, -infinity); }

Reach EmpiricalProfile::reaches(double value, double threshold) {
  if (threshold <= 0) return Reach::reached;
  return reach_of(search(solver(), value, threshold).statistic, threshold);
}

// Only the value where the search ends needs restarts. If they find a rival, `bound` starts over.
std::optional<double> EmpiricalProfile::direct_bound(double level, int side) const {
  Reweighting solver(*design_);
  OneMinimum followed(*this, solver);
  const double value = bound(followed, level, side);
  return std::isfinite(value) && followed.ended_at(level) ? std::optional(value) : std::nullopt;
}

std::optional<Vector> EmpiricalProfile::pose(Reweighting& solver, double value) const {
  const double shift = std::ldexp(value, -data_->exponent);
  if (value <= range_.low || value >= range_.high) return std::nullopt;
  if (std::abs(shift) > farthest_shift) return std::nullopt;
  Vector response = data_->values - shift * design_->columns.rightCols<1>();
  solver.set_response(response);
  return response;
}

Point EmpiricalProfile::unscaled(Point point) const {
  return {point.statistic, std::ldexp(point.slope, -data_->exponent)};
}

Point EmpiricalProfile::search(Reweighting& solver, double value, double enough) const {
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
                                   !solver.may_have_rivals(enough > 0 ? enough : infinity) ||
                                   is_reached_sooner(value, best->statistic, enough));
  if (!is_settled) best = restarted(solver, *design_, best, enough);
  return unscaled(best.value_or(Point{}));
}

// The weights that cost less than a threshold are a convex set, which holds equal weights. So if
// none of them gives some value, none gives a value beyond it. A proof is far easier to find at a
// value whose W is only just above the threshold.
bool EmpiricalProfile::is_reached_sooner(double value, double statistic, double threshold) const {
  if (threshold <= 0 || statistic < sooner_aim * sooner_aim * threshold) return false;
  Reweighting solver(*design_);
  OneMinimum followed(*this, solver);
  double share = 1;
  // The root of W is nearly linear in the value, and a second try makes up for the rest.
  for (int tries = 0; tries < 2; ++tries) {
    share *= std::sqrt(sooner_aim * threshold / statistic);
    if (!(share < 1)) break;
    statistic = followed.at(estimate_ + share * (value - estimate_)).statistic;
    if (statistic >= threshold && solver.proves_no_rival(threshold)) return true;
  }
  return false;
}

Reweighting& EmpiricalProfile::solver() { return solver_ ? *solver_ : solver_.emplace(*design_); }

}  // namespace trunccomp::adjusted
