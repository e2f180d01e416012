#include "modified_odds/modified_odds.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "modified_odds/cox_reid.hpp"
#include "modified_odds/firth.hpp"
#include "regression/row_layout.hpp"
#include "support/root.hpp"
#include "two_sample/logistic.hpp"

namespace trunccomp {

using namespace adjusted;

namespace {

// This far beyond 0 and the plain estimate the modified deviance is a line. Much farther out,
// variances vanish so that a fit can no longer find their determinant.
constexpr double modified_reach = 30;

// A covariate that nearly separates the dead can keep Firth's deviance low, and curved, far beyond
// that. It is followed until it has risen by this much, or to this log odds ratio.
constexpr double firth_rise = 25;
constexpr double firth_reach = 1e5;

// A slope below this counts as 0: the deviance is at its minimum, or has reached its limit.
constexpr double level_slope = 1e-9;

// Where the fall of the likelihood from its maximum tends to 0, it is known only to this accuracy.
constexpr double least_drop = 1e-10;

// The search for an interval's end stops once W is this close. Its last step squares that error.
constexpr double end_tolerance = 1e-7;

// The curvature is the slope's central difference over this step, so it is right to its square.
constexpr double curvature_step = 1e-4;

// Without covariates, Firth's penalty is the same as adding ½ to each cell.
FourfoldTable with_halves(FourfoldTable table) {
  for (ArmCounts* arm : {&table.control, &table.treated}) {
    arm->atoms += 0.5;
    arm->survivors += 0.5;
  }
  return table;
}

}  // namespace

// A modified likelihood with its maximum.
class ModifiedOdds::Likelihood {
 public:
  Likelihood(std::unique_ptr<const HeldLikelihood> held, double plain_estimate, bool use_firth)
      : has_zero_cell(std::isinf(plain_estimate)), is_firths(use_firth), held_(std::move(held)) {
    const double centre = has_zero_cell ? 0 : plain_estimate;
    window = {std::min(centre, 0.0) - modified_reach, std::max(centre, 0.0) + modified_reach};
    start = held_->start();
    if (std::isnan(start.deviance)) return;
    std::vector<HeldFit> seeds = held_->peaks({start}, Arm::held);
    start = best = seeds.front();
    find_minimum();
    if (!std::isfinite(best.value + estimate)) return;
    if (is_firths) {
      seeds.insert(seeds.begin(), best);
      peaks = held_->peaks(std::move(seeds), Arm::free);
      best = peaks.front();
    }
    const double rise = move(best, best.value + curvature_step).slope -
                        move(best, best.value - curvature_step).slope;
    standard_error = std::sqrt(4 * curvature_step / rise);
    estimate = std::isnan(standard_error) ? not_a_number : best.value;
  }

  // The highest peak with the arm's coefficient held at a value. The search starts from a fit at
  // any value, and from each peak of the whole likelihood if it has several.
  [[nodiscard]] HeldFit highest(const HeldFit& from, double value) const {
    std::vector fits{move(from, value)};
    if (peaks.size() > 1) {
      for (const HeldFit& peak : peaks) fits.push_back(move(peak, value));
    }
    std::erase_if(fits, [](const HeldFit& fit) { return std::isnan(fit.deviance); });
    return fits.empty() ? HeldFit{value, {}, {}} : held_->peaks(std::move(fits), Arm::held).front();
  }

  // Moves an existing fit to another value in steps that double, so that each fit starts close to
  // its solution.
  [[nodiscard]] HeldFit move(HeldFit from, double value) const {
    for (double stride = 2; from.value != value && !std::isnan(from.deviance); stride *= 2) {
      const double next = std::clamp(value, from.value - stride, from.value + stride);
      from = held_->hold(next, from.predictor + (next - from.value) * from.tangent);
    }
    return from;
  }

  bool has_zero_cell;
  bool is_firths;
  Interval window;
  HeldFit start;               // At 0.
  HeldFit best;                // At the estimate, or at the window's edge if that is infinite.
  std::vector<HeldFit> peaks;  // Of Firth's likelihood, with `best` first.
  double estimate = not_a_number;
  double standard_error = not_a_number;

 private:
  // Goes downhill from 0 until the slope turns, and then to the slope's root by the secant method.
  void find_minimum() {
    const int side = start.slope > 0 ? -1 : 1;
    const Interval range = is_firths ? Interval{-firth_reach, firth_reach} : window;
    HeldFit before = start;
    for (double distance = 1; !(side * best.slope > level_slope); distance *= 2) {
      if (std::isnan(best.deviance)) return;
      if (best.value == range.low || best.value == range.high) {
        estimate = side * infinity;
        standard_error = infinity;
        return;
      }
      if (side * best.slope <= 0) before = best;
      best = move(best, std::clamp(side * distance, range.low, range.high));
    }
    const auto [low, high] = std::minmax({before.value, best.value});
    const double chord = before.slope / (before.slope - best.slope);
    const double root = find_root(
        [&](double value) {
          before = std::exchange(best, move(best, value));
          return Tangent{best.slope, (best.slope - before.slope) / (best.value - before.value)};
        },
        {.low = low,
         .high = high,
         .start = before.value + chord * (best.value - before.value),
         .tolerance = level_slope});
    if (std::isnan(root)) return;
    best = move(best, root);
    estimate = root;
  }

  std::unique_ptr<const HeldLikelihood> held_;
};

class ModifiedOdds::Drop final : public Profile {
 public:
  explicit Drop(const Likelihood& likelihood) : likelihood_(&likelihood), last_(likelihood.start) {}

  [[nodiscard]] double estimate() const override { return likelihood_->estimate; }
  [[nodiscard]] double standard_error() const override { return likelihood_->standard_error; }
  [[nodiscard]] bool is_costly() const override { return true; }

  Point at(double value) override {
    if (std::isnan(estimate())) return {};
    double target = std::clamp(value, likelihood_->window.low, likelihood_->window.high);
    // A fit far from the estimate is a poor start, as it barely determines the rows whose variances
    // have vanished.
    const bool is_near = std::abs(target - last_.value) < 1 && !std::isnan(last_.deviance);
    last_ = likelihood_->highest(is_near ? last_ : likelihood_->start, target);
    while (likelihood_->is_firths && target != value && std::abs(target) < firth_reach &&
           last_.deviance - likelihood_->best.deviance < firth_rise) {
      target = std::abs(value) < 2 * std::abs(target) ? value : 2 * target;
      last_ = likelihood_->highest(last_, target);
    }
    const double drop = last_.deviance - likelihood_->best.deviance;
    if (std::isnan(drop)) return {};
    if (std::isinf(estimate()) && drop < least_drop) return {0, 0};
    const double onward = (value - target) * last_.slope;
    return {std::max(0.0, drop) + (onward > 0 && !is_level(last_) ? onward : 0), last_.slope};
  }

  // With a zero cell, Cox and Reid's W can approach a limit below the level, even though the
  // estimate is finite. The interval is then unbounded on that side.
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override {
    if (std::isnan(estimate())) return not_a_number;
    if (const auto end = bound_beyond_lower_peak(level, side)) return end;
    if (!likelihood_->has_zero_cell || likelihood_->is_firths) return std::nullopt;
    const auto [low, high] = likelihood_->window;
    const HeldFit edge = likelihood_->move(likelihood_->start, side < 0 ? low : high);
    if (is_level(edge) && edge.deviance - likelihood_->best.deviance <= level) {
      return side * infinity;
    }
    return std::nullopt;
  }

 private:
  // W can rise above the level and fall below it again at a lower peak. The interval then runs on
  // past that peak. W rises all the way beyond the outermost one.
  [[nodiscard]] std::optional<double> bound_beyond_lower_peak(double level, int side) const {
    double outermost = side * estimate();
    for (const HeldFit& peak : likelihood_->peaks) {
      if (peak.deviance - likelihood_->best.deviance >= level) continue;
      outermost = std::max(outermost, side * peak.value);
    }
    if (outermost == side * estimate()) return std::nullopt;
    Drop drop(*likelihood_);
    const auto miss = [&](double x) {
      const Point point = drop.at(side * x);
      return Tangent{point.statistic - level, side * point.slope};
    };
    return side *
           find_root(miss, {.low = outermost, .start = outermost + 1, .tolerance = end_tolerance});
  }

  // Whether the deviance has flattened out. One that keeps rising has a slope of at least 1/2.
  static bool is_level(const HeldFit& edge) { return std::abs(edge.slope) < 1e-3; }

  const Likelihood* likelihood_;
  HeldFit last_;
};

ModifiedOdds::ModifiedOdds(const TrialView& trial, const FourfoldTable& table,
                           double plain_estimate, bool use_firth)
    : table_(table) {
  std::unique_ptr<const HeldLikelihood> held;
  if (!trial.has_covariates()) {
    if (use_firth) return;
    held = std::make_unique<CoxReidOfTable>(table);
  } else {
    const Layout layout(trial);
    const Vector survived = layout.arrange(trial.observed);
    const Vector arm = layout.arrange(trial.treated);
    const Design covariates = layout.basis(every_row(arm.size())).design;
    if (use_firth) {
      held = std::make_unique<FirthLikelihood>(covariates, survived, arm);
    } else {
      held = std::make_unique<CoxReidLikelihood>(covariates, survived, arm);
    }
  }
  likelihood_ = std::make_unique<const Likelihood>(std::move(held), plain_estimate, use_firth);
}

ModifiedOdds::~ModifiedOdds() = default;

std::unique_ptr<Profile> ModifiedOdds::profile() const {
  if (!likelihood_) return std::make_unique<LogisticProfile>(with_halves(table_));
  return std::make_unique<Drop>(*likelihood_);
}

}  // namespace trunccomp
