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

double total(ByArm x) { return x[0] + x[1]; }
ByArm lesser(ByArm a, ByArm b) { return b < a ? b : a; }
ByArm greater(ByArm a, ByArm b) { return b > a ? b : a; }

double smallest(const std::array<ByArm, 2>& z) {
  const ByArm least = lesser(z[0], z[1]);
  return std::min(least[0], least[1]);
}

double largest_magnitude(const std::array<ByArm, 2>& z) {
  const ByArm most = greater(greater(z[0], z[1]), -lesser(z[0], z[1]));
  return std::max(most[0], most[1]);
}

}  // namespace

EmpiricalProfile::EmpiricalProfile(const Sample& control, const Sample& treated)
    : control_(control),
      treated_(treated),
      scale_(std::min(control.scale(), treated.scale())),
      arms_(make_arms()),
      variance_(total(ByArm{-1, 1} * arms_.second_moment * arms_.tilt_rate)),
      skew_(total(ByArm{-1, 1} * arms_.third_moment * (arms_.tilt_rate * arms_.tilt_rate))) {}

EmpiricalProfile::Arms EmpiricalProfile::make_arms() const {
  const auto both = [&](auto field) {
    return ByArm{static_cast<double>((control_.*field)()),
                 static_cast<double>((treated_.*field)())};
  };
  const auto data = [&](const Sample& sample) {
    return Centred{sample.values().data(), sample.observed(), sample.centre(), scale_};
  };
  const ByArm count = both(&Sample::observed);
  const ByArm ratio = scale_ / both(&Sample::scale);
  return {.data = {data(control_), data(treated_)},
          .count = count,
          .tilt_rate = ByArm{-1, 1} / count,
          .low = (both(&Sample::min) - both(&Sample::centre)) * scale_,
          .high = (both(&Sample::max) - both(&Sample::centre)) * scale_,
          .mean = both(&Sample::offset) * scale_,
          .second_moment = both(&Sample::second_moment) * (ratio * ratio),
          .third_moment = both(&Sample::third_moment) * (ratio * ratio) * ratio};
}

double EmpiricalProfile::estimate() const { return 0 - beyond_mean_diff(0, control_, treated_); }

double EmpiricalProfile::standard_error() const { return std::sqrt(variance_) / scale_; }

Interval EmpiricalProfile::finite_range() const {
  return {treated_.min() - control_.max(), treated_.max() - control_.min()};
}

bool EmpiricalProfile::is_costly() const { return total(arms_.count) >= many_values; }

// Inlined, the solve drops what only the weights need.
[[gnu::flatten]] Point EmpiricalProfile::at(double value) {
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
      solution.lines[r] = {arms_.data[r].centre, scale_, 1 + iterate.lifts[r],
                           iterate.t * arms_.tilt_rate[r]};
    }
    return solution;
  };

  const double t = -distance / variance_;
  if (largest_magnitude(at_extremes({ByArm{}, t})) < series_limit) {
    return solution_at(start_from_moments(distance),
                       -t * distance * (1 + 2 * t * skew_ / (3 * variance_)));
  }
  if (const auto optimum = maximise(distance, tolerance)) {
    return solution_at(*optimum, statistic(*optimum, distance));
  }
  has_last_pass_ = false;
  return solve_from_edge(control_, treated_, value, distance < 0 ? -1 : 1);
}

std::array<ByArm, 2> EmpiricalProfile::at_extremes(const Iterate& iterate) const {
  const ByArm tilt = iterate.t * arms_.tilt_rate;
  return {iterate.lifts + tilt * arms_.low, iterate.lifts + tilt * arms_.high};
}

// The solution's series in t, to the third moment.
EmpiricalProfile::Iterate EmpiricalProfile::start_from_moments(double distance) const {
  const double linear = -distance / variance_;
  const double t = linear / std::max(0.5, 1 - linear * skew_ / variance_);
  const ByArm tilt = t * arms_.tilt_rate;
  const ByArm second = tilt * tilt * arms_.second_moment;
  const ByArm third = tilt * tilt * tilt * arms_.third_moment;
  const Iterate start{greater(second / 2, second - third) - tilt * arms_.mean, t};
  if (const double lowest = smallest(at_extremes(start)); lowest < start_floor - 1) {
    const double share = (start_floor - 1) / lowest;
    return {start.lifts * share, t * share};
  }
  return start;
}

EmpiricalProfile::Pass EmpiricalProfile::take_pass(const Iterate& iterate) const {
  if (is_costly()) checkpoint();
  const Kernels& target = kernels();
  const ByArm level = 1 + iterate.lifts;
  const ByArm tilt = iterate.t * arms_.tilt_rate;
  const NewtonSums x = target.newton_sums(arms_.data[0], level[0], tilt[0]);
  const NewtonSums y = target.newton_sums(arms_.data[1], level[1], tilt[1]);
  return {.at = iterate,
          .r = ByArm{x.r, y.r},
          .dr = ByArm{x.dr, y.dr},
          .rr = ByArm{x.rr, y.rr},
          .drr = ByArm{x.drr, y.drr},
          .ddrr = ByArm{x.ddrr, y.ddrr}};
}

// About each arm's mean weighted by 1 / u², the Hessian is diagonal.
EmpiricalProfile::Step EmpiricalProfile::newton_step(const Pass& pass, double distance) const {
  const ByArm rate = arms_.tilt_rate;
  const ByArm excess_weight = pass.r - arms_.count;
  const ByArm inverse = 1 / pass.rr;
  const ByArm pivot = pass.drr * inverse;
  const double gradient =
      total(rate * (pass.dr - pivot * excess_weight)) - (distance + arms_.mean[1] - arms_.mean[0]);
  const double curvature = total(rate * rate * (pass.ddrr - pivot * pass.drr));
  const double t = curvature > 0 ? gradient / curvature : not_a_number;
  return {{excess_weight * inverse - t * rate * pivot, t},
          total(excess_weight * excess_weight * inverse) + gradient * t};
}

std::optional<EmpiricalProfile::Iterate> EmpiricalProfile::maximise(double distance,
                                                                    double tolerance) {
  bool have_pass =
      has_last_pass_ && newton_step(last_pass_, distance).squared_decrement < neighbourhood;
  Iterate iterate = have_pass ? last_pass_.at : start_from_moments(distance);

  for (int i = 0; i < max_passes; ++i, have_pass = false) {
    if (!(iterate.lifts[0] <= max_lift && iterate.lifts[1] <= max_lift)) break;
    if (!have_pass) last_pass_ = take_pass(iterate);
    has_last_pass_ = true;
    const auto [change, squared_decrement] = newton_step(last_pass_, distance);

    // The relative change in u is monotone in d, so the extremes bound it.
    const auto moved = at_extremes(change);
    const auto z = at_extremes(iterate);
    const std::array<ByArm, 2> relative{moved[0] / (1 + z[0]), moved[1] / (1 + z[1])};

    // This damping keeps u positive, and is the exact line search where one value dominates.
    const double shrinkage = -smallest(relative);
    const double length = shrinkage > damping_from ? 1 / (1 + shrinkage) : 1;
    iterate.lifts += length * change.lifts;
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
  const auto& [controls, treated] = arms_.data;
  const ByArm lift = iterate.lifts;
  const ByArm tilt = iterate.t * arms_.tilt_rate;
  const double linear = -iterate.t * distance;
  if (largest_magnitude(at_extremes(iterate)) <= log_remainder_limit) {
    return 2 * (linear + target.log_remainder(controls, lift[0], tilt[0]) +
                target.log_remainder(treated, lift[1], tilt[1]));
  }
  const Product x = target.product(controls, lift[0], tilt[0], product_run);
  const Product y = target.product(treated, lift[1], tilt[1], product_run);
  const ByArm sum_of_z = arms_.count * (lift + tilt * arms_.mean);
  return 2 * (linear - sum_of_z[0] - sum_of_z[1] +
              logarithm({x.mantissa * y.mantissa, x.exponent + y.exponent}));
}

Weights EmpiricalProfile::weights(double value) {
  const DualSolution solution = solve(value, weight_tolerance);
  Weights result;
  const bool solved = std::isfinite(solution.statistic);
  for (std::size_t r = 0; r < 2; ++r) {
    const ArmLine& line = solution.lines[r];
    for (const double x : (r == 0 ? control_ : treated_).values()) {
      const double u = line.level + line.tilt * ((x - line.centre) * line.scale);
      result.weights[r].push_back(solved ? 1 / (arms_.count[r] * u) : not_a_number);
    }
    result.lambdas[r] = solution.multiplier * arms_.tilt_rate[r];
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
