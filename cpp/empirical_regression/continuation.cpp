#include "empirical_regression/continuation.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "inference/inversion.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp::adjusted {
namespace {

// `is_reached_sooner` tries a value at which it expects W to be this many times the threshold.
constexpr double sooner_aim = 1.15;

// At an interval's end, W may miss the level by the first share, and the W of a full search by the
// second.
constexpr double level_tolerance = 1e-6;
constexpr double search_tolerance = 1e-9;

// A descent that starts from a neighbouring value's weights stops as soon as rounding could explain
// its error, while one from equal weights usually ends far closer. So a minimum is followed only
// while the rounding of W stays below this.
constexpr double followed_rounding = 1e-10;

// Weights are extrapolated by at most this many times their last change.
constexpr double farthest_ahead = 4;

// `seek` finds W to an absolute error, which would leave too few digits where √W is below this.
constexpr double nearest_root = 0.01;

// A minimum that is being followed is checked by a full search each time √W has grown by this much.
constexpr double longest_stretch = 1.25;

// The profile along one local minimum, which is followed from value to value. It is NaN where that
// minimum is lost.
class OneMinimum final : public Profile {
 public:
  explicit OneMinimum(RegressionProfile& whole) : whole_(&whole), solver_(whole.design()) {}

  [[nodiscard]] double estimate() const override { return whole_->estimate(); }
  [[nodiscard]] double standard_error() const override { return whole_->standard_error(); }
  [[nodiscard]] Interval finite_range() const override { return whole_->finite_range(); }

  Point at(double value) override {
    if (!whole_->pose(solver_, value)) return last_ = {};
    if (std::isnan(last_.statistic)) {
      solver_.start_equal();
    } else {
      solver_.start_again();
    }
    last_value_ = posed_ = value;
    return last_ = whole_->unscaled(solver_.descend().value_or(Point{}));
  }

  // Returns the value at which this minimum has the given signed root of W, or NaN.
  double find(double root) {
    std::optional<double> value = continued(root);
    if (!value) value = bound(*this, square(root), root < 0 ? -1 : 1);
    const bool is_there = std::abs(last_.statistic / square(root) - 1) <= level_tolerance;
    if (!is_there || !std::isfinite(*value) || !solver_.is_precise(followed_rounding)) {
      return not_a_number;
    }
    earlier_ = std::exchange(later_, {root, solver_.weights()});
    return *value;
  }

  // Whether a full search at the last value finds no lower minimum than this one.
  [[nodiscard]] bool is_lowest() const {
    if (!solver_.may_have_lower_minimum(infinity)) return true;
    return std::abs(whole_->at(last_value_).statistic / last_.statistic - 1) <= search_tolerance;
  }

  [[nodiscard]] bool proves_reached(double threshold) const {
    return last_.statistic >= threshold && solver_.proves_lowest(threshold);
  }

  void forget() {
    last_ = {};
    earlier_ = later_ = {};
  }

 private:
  struct Found {
    double root = not_a_number;
    Vector weights;
  };

  // Starts from the last two sets of weights, extrapolated, or else from near equal weights.
  bool start_for(double root) {
    if (std::isnan(later_.root)) {
      posed_ = estimate();
      return whole_->pose(solver_, posed_) && solver_.start_near(root);
    }
    const double ahead = (root - later_.root) / (later_.root - earlier_.root);
    if (!(std::abs(ahead) <= farthest_ahead)) return false;
    const Vector& weights = later_.weights;
    solver_.start_at((weights + ahead * (weights - earlier_.weights)).cwiseMax(weights / 2));
    return true;
  }

  // Finds the value from a good start, which needs no root search.
  std::optional<double> continued(double root) {
    if (std::abs(root) < nearest_root || !start_for(root)) return std::nullopt;
    const std::optional<double> coefficient = solver_.seek(square(root));
    const double value = posed_ + whole_->unscaled(coefficient.value_or(not_a_number));
    if (!((value - estimate()) * root > 0)) {
      last_ = {};
      return std::nullopt;
    }
    last_ = {square(root), not_a_number};
    return last_value_ = value;
  }

  RegressionProfile* whole_;
  Reweighting solver_;
  double posed_ = not_a_number;  // The value whose response the solver has.
  double last_value_ = not_a_number;
  Point last_;
  Found earlier_;
  Found later_;
};

// Follows one minimum through the roots on one side of the estimate, and checks at intervals that
// it is still the lowest. Another local minimum could be missed only if it crossed this one twice
// between two checks.
void follow(RegressionProfile& whole, std::span<const std::size_t> outwards,
            std::span<const double> roots, std::span<double> values) {
  OneMinimum followed(whole);
  while (!outwards.empty()) {
    const double limit = std::abs(roots[outwards.front()]) + longest_stretch;
    const std::span stretch(outwards.begin(),
                            std::ranges::partition_point(outwards, [&](std::size_t i) {
                              return std::abs(roots[i]) <= limit;
                            }));
    const bool is_followed = std::ranges::all_of(stretch, [&](std::size_t i) {
      values[i] = followed.find(roots[i]);
      return !std::isnan(values[i]);
    });
    if (!is_followed || !followed.is_lowest()) {
      for (const std::size_t i : stretch) {
        values[i] = bound(whole, square(roots[i]), roots[i] < 0 ? -1 : 1);
      }
      followed.forget();
    }
    outwards = outwards.subspan(stretch.size());
  }
}

}  // namespace

bool followed_bounds(RegressionProfile& whole, std::span<const double> roots,
                     std::span<double> values) {
  if (roots.size() == 1) {
    OneMinimum followed(whole);
    values[0] = followed.find(roots[0]);
    return !std::isnan(values[0]) && followed.is_lowest();
  }
  std::ranges::fill(values, whole.estimate());
  for (const double side : {-1, 1}) {
    std::vector<std::size_t> outwards;
    for (std::size_t i = 0; i < roots.size(); ++i) {
      if (side * roots[i] > 0) outwards.push_back(i);
    }
    std::ranges::sort(outwards, {}, [&](std::size_t i) { return side * roots[i]; });
    follow(whole, outwards, roots, values);
  }
  return true;
}

// The weights that cost less than a threshold are a convex set, which holds equal weights. So if
// none of them gives some value, none gives a value beyond it. A proof is far easier to find at a
// value whose W is only just above the threshold.
bool is_reached_sooner(RegressionProfile& whole, double value, double statistic, double threshold) {
  if (threshold <= 0 || statistic < sooner_aim * sooner_aim * threshold) return false;
  OneMinimum followed(whole);
  double share = 1;
  // The root of W is nearly linear in the value, so two linear guesses come close enough.
  for (int tries = 0; tries < 2; ++tries) {
    share *= std::sqrt(sooner_aim * threshold / statistic);
    if (!(share < 1)) break;
    statistic = followed.at(whole.estimate() + share * (value - whole.estimate())).statistic;
    if (followed.proves_reached(threshold)) return true;
  }
  return false;
}

}  // namespace trunccomp::adjusted
