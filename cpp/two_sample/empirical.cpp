#include "two_sample/empirical.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// The error left in W, relative to the smaller of W and 1.
constexpr double statistic_tolerance = 1e-15;

// W is stationary in the weights, so their error is the square root of W's.
constexpr double weight_tolerance = 1e-30;

// Where no u is further from 1 than this, two terms of W's series are exact to its square.
constexpr double series_limit = 1e-8;

// Beyond these, solving from the edge is quicker, and keeps the digits that u = level + tilt d
// loses when the level is large.
constexpr int max_passes = 12;
constexpr double max_lift = 64;

// A step that would shrink some u by a larger share than this is damped.
constexpr double damping_from = 0.3;

// No u at the start is below this.
constexpr double start_floor = 0.3;

// The last pass starts a new solve if its squared Newton decrement there is below this.
constexpr double neighbourhood = 0.01;

// u lies between 1 / k and k (1 + max_lift), so this many factors cannot overflow.
constexpr std::size_t product_run = 16;

// From this many values, a solve outweighs a checkpoint or an interpolation many times over.
constexpr double many_values = 2000;

double largest_magnitude(const std::array<double, 4>& z) {
  return std::max(std::max(std::abs(z[0]), std::abs(z[1])),
                  std::max(std::abs(z[2]), std::abs(z[3])));
}

double smallest(const std::array<double, 4>& z) {
  return std::min(std::min(z[0], z[1]), std::min(z[2], z[3]));
}

}  // namespace

EmpiricalProfile::EmpiricalProfile(const Sample& control, const Sample& treated)
    : control_(control),
      treated_(treated),
      scale_(std::min(control.scale(), treated.scale())),
      arms_{make_arm(control, -1), make_arm(treated, 1)},
      variance_(arms_[1].second_moment * arms_[1].tilt_rate -
                arms_[0].second_moment * arms_[0].tilt_rate),
      skew_(arms_[1].third_moment * square(arms_[1].tilt_rate) -
            arms_[0].third_moment * square(arms_[0].tilt_rate)) {}

EmpiricalProfile::Arm EmpiricalProfile::make_arm(const Sample& sample, double sign) const {
  const auto count = static_cast<double>(sample.observed());
  const double ratio = scale_ / sample.scale();
  return {.data = {sample.values().data(), sample.observed(), sample.centre(), scale_},
          .count = count,
          .tilt_rate = sign / count,
          .low = (sample.min() - sample.centre()) * scale_,
          .high = (sample.max() - sample.centre()) * scale_,
          .mean = sample.offset() * scale_,
          .second_moment = sample.second_moment() * square(ratio),
          .third_moment = sample.third_moment() * square(ratio) * ratio};
}

double EmpiricalProfile::estimate() const { return 0 - beyond_mean_diff(0, control_, treated_); }

double EmpiricalProfile::standard_error() const { return std::sqrt(variance_) / scale_; }

Interval EmpiricalProfile::finite_range() const {
  return {treated_.min() - control_.max(), treated_.max() - control_.min()};
}

bool EmpiricalProfile::is_costly() const { return arms_[0].count + arms_[1].count >= many_values; }

Point EmpiricalProfile::at(double value) {
  const DualSolution solution = solve(value, statistic_tolerance);
  return {solution.statistic, -2 * solution.multiplier};
}

DualSolution EmpiricalProfile::solve(double value, double tolerance) {
  const Interval range = finite_range();
  if (value <= range.low || value >= range.high) return {.statistic = infinity};

  const double distance = beyond_mean_diff(value, control_, treated_) * scale_;
  const auto solution_at = [&](const Iterate& iterate, double w) {
    DualSolution solution{w, iterate.t * scale_};
    for (std::size_t r = 0; r < 2; ++r) {
      solution.lines[r] = {arms_[r].data.centre, scale_, 1 + iterate.lifts[r],
                           iterate.t * arms_[r].tilt_rate};
    }
    return solution;
  };

  const double t = -distance / variance_;
  if (largest_magnitude(at_extremes({.t = t})) < series_limit) {
    return solution_at(start_from_moments(distance),
                       -t * distance * (1 + 2 * t * skew_ / (3 * variance_)));
  }
  if (const auto optimum = maximise(distance, tolerance)) {
    return solution_at(*optimum, statistic(*optimum, distance));
  }
  last_pass_.reset();
  return solve_from_edge(control_, treated_, value, distance < 0 ? -1 : 1);
}

std::array<double, 4> EmpiricalProfile::at_extremes(const Iterate& iterate) const {
  const double first = iterate.t * arms_[0].tilt_rate;
  const double second = iterate.t * arms_[1].tilt_rate;
  return {iterate.lifts[0] + first * arms_[0].low, iterate.lifts[0] + first * arms_[0].high,
          iterate.lifts[1] + second * arms_[1].low, iterate.lifts[1] + second * arms_[1].high};
}

// The solution's series in t, to the third moment.
EmpiricalProfile::Iterate EmpiricalProfile::start_from_moments(double distance) const {
  const double linear = -distance / variance_;
  Iterate start{.t = linear / std::max(0.5, 1 - linear * skew_ / variance_)};
  for (std::size_t r = 0; r < 2; ++r) {
    const Arm& arm = arms_[r];
    const double tilt = start.t * arm.tilt_rate;
    const double second = square(tilt) * arm.second_moment;
    start.lifts[r] =
        std::max(second / 2, second - square(tilt) * tilt * arm.third_moment) - tilt * arm.mean;
  }
  if (const double lowest = smallest(at_extremes(start)); lowest < start_floor - 1) {
    const double share = (start_floor - 1) / lowest;
    start = {{start.lifts[0] * share, start.lifts[1] * share}, start.t * share};
  }
  return start;
}

// About each arm's mean weighted by 1 / u², the Hessian is diagonal.
EmpiricalProfile::Step EmpiricalProfile::newton_step(const Pass& pass, double distance) const {
  Step step{};
  std::array<double, 2> pivots{};
  double gradient = -(distance + arms_[1].mean - arms_[0].mean);
  double curvature = 0;
  for (std::size_t r = 0; r < 2; ++r) {
    const NewtonSums& sums = pass.sums[r];
    const double excess_weight = sums.r - arms_[r].count;
    const double inverse = 1 / sums.rr;
    pivots[r] = sums.drr * inverse;
    step.change.lifts[r] = excess_weight * inverse;
    step.squared_decrement += square(excess_weight) * inverse;
    gradient += arms_[r].tilt_rate * (sums.dr - pivots[r] * excess_weight);
    curvature += square(arms_[r].tilt_rate) * (sums.ddrr - pivots[r] * sums.drr);
  }
  step.change.t = curvature > 0 ? gradient / curvature : not_a_number;
  step.squared_decrement += gradient * step.change.t;
  for (std::size_t r = 0; r < 2; ++r) {
    step.change.lifts[r] -= step.change.t * arms_[r].tilt_rate * pivots[r];
  }
  return step;
}

std::optional<EmpiricalProfile::Iterate> EmpiricalProfile::maximise(double distance,
                                                                    double tolerance) {
  const Kernels& target = kernels();
  bool have_pass =
      last_pass_ && newton_step(*last_pass_, distance).squared_decrement < neighbourhood;
  Iterate iterate = have_pass ? last_pass_->at : start_from_moments(distance);
  Pass& pass = have_pass ? *last_pass_ : last_pass_.emplace(Pass{});

  for (int i = 0; i < max_passes; ++i, have_pass = false) {
    if (!(std::max(iterate.lifts[0], iterate.lifts[1]) <= max_lift)) break;
    if (!have_pass) {
      if (is_costly()) checkpoint();
      pass.at = iterate;
      for (std::size_t r = 0; r < 2; ++r) {
        pass.sums[r] =
            target.newton_sums(arms_[r].data, 1 + iterate.lifts[r], iterate.t * arms_[r].tilt_rate);
      }
    }
    const auto [change, squared_decrement] = newton_step(pass, distance);

    // The relative change in u is monotone in d, so the extremes bound it.
    std::array<double, 4> relative = at_extremes(change);
    const std::array<double, 4> z = at_extremes(iterate);
    for (std::size_t j = 0; j < 4; ++j) relative[j] /= 1 + z[j];

    // This damping keeps u positive, and is the exact line search where one value dominates.
    const double shrinkage = -smallest(relative);
    const double length = shrinkage > damping_from ? 1 / (1 + shrinkage) : 1;
    iterate.lifts[0] += length * change.lifts[0];
    iterate.lifts[1] += length * change.lifts[1];
    iterate.t += length * change.t;

    // A full step multiplies the decrement by at most the largest relative change, and the squared
    // decrement after it is the error in W. W is about -t times the distance.
    const double error = squared_decrement * square(largest_magnitude(relative));
    if (error <= tolerance * std::min(1.0, std::abs(iterate.t * distance))) return iterate;
  }
  return std::nullopt;
}

// With z = u - 1, the objective is Σ (log(1 + z) - z) - t distance.
double EmpiricalProfile::statistic(const Iterate& iterate, double distance) const {
  const Kernels& target = kernels();
  double half = -iterate.t * distance;
  const bool small = largest_magnitude(at_extremes(iterate)) <= log_remainder_limit;
  Product product{1, 0};
  for (std::size_t r = 0; r < 2; ++r) {
    const Arm& arm = arms_[r];
    const double lift = iterate.lifts[r];
    const double tilt = iterate.t * arm.tilt_rate;
    if (small) {
      half += target.log_remainder(arm.data, lift, tilt);
    } else {
      const Product factor = target.product(arm.data, lift, tilt, product_run);
      product = {product.mantissa * factor.mantissa, product.exponent + factor.exponent};
      half -= arm.count * (lift + tilt * arm.mean);
    }
  }
  return 2 * (small ? half : half + logarithm(product));
}

Weights EmpiricalProfile::weights(double value) {
  const DualSolution solution = solve(value, weight_tolerance);
  Weights result;
  const bool solved = std::isfinite(solution.statistic);
  for (std::size_t r = 0; r < 2; ++r) {
    const ArmLine& line = solution.lines[r];
    for (const double x : (r == 0 ? control_ : treated_).values()) {
      const double u = line.level + line.tilt * ((x - line.centre) * line.scale);
      result.weights[r].push_back(solved ? 1 / (arms_[r].count * u) : not_a_number);
    }
    result.lambdas[r] = solution.multiplier * arms_[r].tilt_rate;
  }
  // u = 1 + λ (x - μ), but λ can be 0, so μ comes from the weights.
  double shift = 0;
  for (std::size_t i = 0; i < control_.observed(); ++i) {
    shift += result.weights[0][i] * (control_.values()[i] - solution.lines[0].centre);
  }
  result.mean = solution.lines[0].centre + shift;
  if (!solved) {
    result.status = std::isnan(solution.statistic) ? status::not_converged : status::no_overlap;
  }
  return result;
}

}  // namespace trunccomp
