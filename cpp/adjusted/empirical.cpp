#include "adjusted/empirical.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "adjusted/elemental.hpp"
#include "adjusted/restarts.hpp"
#include "inference/inversion.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp::adjusted {
namespace {

// The outcomes are scaled to about 1, and an elemental fit magnifies them by far less than this.
constexpr double farthest_shift = 1e30;

// A value on the way to the one in question is chosen for a W of about this many thresholds.
constexpr double sooner_aim = 1.15;

// On W at the last value of a search for a bound: beside the level, and beside a full search's.
constexpr double level_tolerance = 1e-6;
constexpr double search_tolerance = 1e-9;

// A descent from a neighbour's weights stops with as much error as rounding might explain, where
// one from equal weights mostly has far less. So a minimum is followed only while that is small.
constexpr double followed_rounding = 1e-10;

// Between two checks of a minimum that is followed, in the root of W.
constexpr double longest_stretch = 0.8;

// Guesses a bound from the last three, by the parabola through them. At first there is only the
// estimate, at the root 0.
class Extrapolation {
 public:
  explicit Extrapolation(double estimate) : value_(estimate) {}

  [[nodiscard]] double at(double root) const {
    return value_ + (root - root_) * (slope_ + (root - root_before_) * bend_);
  }

  void add(double root, double value) {
    if (std::isnan(value) || !(std::abs(root - root_) > least_step * std::abs(root))) return;
    const double slope = (value - value_) / (root - root_);
    bend_ = std::isnan(slope_) ? 0 : (slope - slope_) / (root - root_before_);
    slope_ = slope;
    root_before_ = std::exchange(root_, root);
    value_ = value;
  }

 private:
  static constexpr double least_step = 1e-6;  // Closer roots give a slope of rounding.
  double root_ = 0;
  double root_before_ = 0;
  double value_;
  double slope_ = not_a_number;
  double bend_ = 0;
};

}  // namespace

// One local minimum, followed from value to value. It is NaN where that fails.
class EmpiricalProfile::OneMinimum final : public Profile {
 public:
  explicit OneMinimum(EmpiricalProfile& whole) : whole_(&whole), solver_(*whole.design_) {}

  [[nodiscard]] double estimate() const override { return whole_->estimate(); }
  [[nodiscard]] double standard_error() const override { return whole_->standard_error(); }
  [[nodiscard]] Interval finite_range() const override { return whole_->finite_range(); }

  Point at(double value) override {
    if (!whole_->pose(solver_, value)) return last_ = {};
    if (std::isnan(last_.statistic)) {
      solver_.start_equal();
    } else if (std::exchange(is_new_search_, false) && earlier_.weights.size() > 0) {
      solver_.start_at(weights_towards(value));
    } else {
      solver_.start_again();
    }
    last_value_ = value;
    return last_ = whole_->unscaled(solver_.descend().value_or(Point{}));
  }

  // The value where it has this signed root, or NaN.
  double find(double root, double guess) {
    is_new_search_ = true;
    const double value = bound(*this, square(root), root < 0 ? -1 : 1, guess);
    const bool is_there = std::abs(last_.statistic / square(root) - 1) <= level_tolerance;
    if (!is_there || !std::isfinite(value) || !solver_.is_precise(followed_rounding))
      return not_a_number;
    earlier_ = std::exchange(later_, {last_value_, solver_.weights()});
    return value;
  }

  // Whether it is W at the last value.
  [[nodiscard]] bool is_lowest() const {
    if (!solver_.may_have_rivals(infinity)) return true;
    return std::abs(whole_->at(last_value_).statistic / last_.statistic - 1) <= search_tolerance;
  }

  [[nodiscard]] bool proves_reached(double threshold) const {
    return last_.statistic >= threshold && solver_.proves_no_rival(threshold);
  }

  void forget() {
    last_ = {};
    earlier_ = later_ = {};
  }

 private:
  struct Found {
    double value = not_a_number;
    Vector weights;
  };

  // Along the line through the last two that were found, within limits.
  [[nodiscard]] Vector weights_towards(double value) const {
    constexpr double longest = 4;
    const double ahead = (value - later_.value) / (later_.value - earlier_.value);
    if (!(std::abs(ahead) <= longest)) return later_.weights;
    return (later_.weights + ahead * (later_.weights - earlier_.weights))
        .cwiseMax(later_.weights / 2);
  }

  EmpiricalProfile* whole_;
  Reweighting solver_;
  double last_value_ = not_a_number;
  Point last_;
  Found earlier_;
  Found later_;
  bool is_new_search_ = false;
};

EmpiricalProfile::EmpiricalProfile(const Design& design, const MeanData& data, double estimate,
                                   double standard_error)
    : design_(&design), data_(&data), estimate_(estimate), standard_error_(standard_error) {
  if (design.columns.cols() == 1) range_ = range_within_groups(design, data.outcomes);
}

Point EmpiricalProfile::at(double value) { return search(value, -infinity); }

Reach EmpiricalProfile::reaches(double value, double threshold) {
  if (threshold <= 0) return Reach::reached;
  return reach_of(search(value, threshold).statistic, threshold);
}

// A search for a bound follows one minimum, and only the value where it ends needs restarts. If
// they find a rival, `bound` makes its own search, with restarts at every value.
bool EmpiricalProfile::direct_bounds(std::span<const double> roots, std::span<double> values) {
  if (roots.size() == 1) {
    OneMinimum followed(*this);
    values[0] = followed.find(roots[0], not_a_number);
    return !std::isnan(values[0]) && followed.is_lowest();
  }
  std::ranges::fill(values, estimate_);
  for (const double side : {-1, 1}) {
    std::vector<std::size_t> outwards;
    for (std::size_t i = 0; i < roots.size(); ++i) {
      if (side * roots[i] > 0) outwards.push_back(i);
    }
    std::ranges::sort(outwards, {}, [&](std::size_t i) { return side * roots[i]; });
    follow(outwards, roots, values);
  }
  return true;
}

// Follows one minimum through the roots of one side, and checks it at the end of each stretch. A
// rival that is lower within a stretch but at neither end would have to cross it twice.
void EmpiricalProfile::follow(std::span<const std::size_t> outwards, std::span<const double> roots,
                              std::span<double> values) {
  OneMinimum followed(*this);
  Extrapolation guess(estimate_);
  while (!outwards.empty()) {
    const double limit = std::abs(roots[outwards.front()]) + longest_stretch;
    const std::span stretch(outwards.begin(),
                            std::ranges::partition_point(outwards, [&](std::size_t i) {
                              return std::abs(roots[i]) <= limit;
                            }));
    const bool is_followed = std::ranges::all_of(stretch, [&](std::size_t i) {
      values[i] = followed.find(roots[i], guess.at(roots[i]));
      guess.add(roots[i], values[i]);
      return !std::isnan(values[i]);
    });
    if (!is_followed || !followed.is_lowest()) {
      for (const std::size_t i : stretch)
        values[i] = bound(*this, square(roots[i]), roots[i] < 0 ? -1 : 1);
      followed.forget();
    }
    outwards = outwards.subspan(stretch.size());
  }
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

Point EmpiricalProfile::search(double value, double enough) {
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
                                   !solver.may_have_rivals(enough > 0 ? enough : infinity) ||
                                   is_reached_sooner(value, best->statistic, enough));
  if (!is_settled) best = restarted(solver, *design_, best, enough);
  return unscaled(best.value_or(Point{}));
}

// The weights that cost less than a threshold are a convex set, which holds equal weights. So if
// none of them gives some value, none gives a value beyond it. A proof is far easier to find at a
// value whose W is only just above the threshold.
bool EmpiricalProfile::is_reached_sooner(double value, double statistic, double threshold) {
  if (threshold <= 0 || statistic < sooner_aim * sooner_aim * threshold) return false;
  OneMinimum followed(*this);
  double share = 1;
  // The root of W is nearly linear in the value, and a second try makes up for the rest.
  for (int tries = 0; tries < 2; ++tries) {
    share *= std::sqrt(sooner_aim * threshold / statistic);
    if (!(share < 1)) break;
    statistic = followed.at(estimate_ + share * (value - estimate_)).statistic;
    if (followed.proves_reached(threshold)) return true;
  }
  return false;
}

}  // namespace trunccomp::adjusted
