// Far from the estimate, the weights gather at one extreme of each arm. Measured from those
// extremes, all distances d are positive, so no sum cancels. With u = level + T d / k and T = |t|,
// the problem falls into bracketed searches: each arm's level makes its weights sum to 1, and T
// makes the arms' weighted mean distances add up to the gap between δ and the end of its range.

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/dispatch.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"
#include "support/root.hpp"
#include "two_sample/empirical_dual.hpp"

namespace trunccomp {
namespace {

// In units of the gap. A value further out adds its log distance to W and changes nothing else,
// so it is moved in to here, where two such factors cannot overflow.
constexpr double farthest = 0x1p300;
constexpr std::size_t product_run = 2;

// Relative errors at which each search takes its last Newton step. W is stationary in both.
constexpr double level_tolerance = 1e-10;
constexpr double multiplier_tolerance = 1e-10;

class EdgeArm {
 public:
  // `scale` is negative for the arm whose weight gathers at its maximum.
  EdgeArm(const Sample& sample, double scale)
      : count_(static_cast<double>(sample.observed())),
        line_{.centre = scale < 0 ? sample.max() : sample.min(), .scale = scale, .level = 0.5} {
    distances_.reserve(sample.observed());
    for (const double x : sample.values()) {
      const double distance = (x - line_.centre) * scale;
      distances_.push_back(std::min(distance, farthest));
      if (distance > farthest) {
        moved_in_ +=
            std::log(std::abs(x - line_.centre)) + std::log(std::abs(scale)) - std::log(farthest);
      }
    }
  }

  // The weighted mean distance at this multiplier, and its derivative.
  Tangent mean_distance(double multiplier) {
    line_.tilt = multiplier / count_;
    NewtonSums sums{};
    double last_level = 0;
    // The harmonic mean of u is concave and nearly linear in the level. It is 1 at a level between
    // 1 / k, where the extreme has all the weight, and 1.
    line_.level = find_root(
        [&](double level) {
          checkpoint();
          last_level = level;
          sums = kernels().newton_sums(data(), level, line_.tilt);
          const double mean = count_ / sums.r;
          return Tangent{mean - 1, mean * sums.rr / sums.r};
        },
        {.low = 0.5 / count_, .high = 2, .start = line_.level, .tolerance = level_tolerance});
    return {(sums.dr - sums.drr * (line_.level - last_level)) / count_,
            -(sums.ddrr - sums.drr * (sums.drr / sums.rr)) / square(count_)};
  }

  // Σ log u - k (level - 1)
  [[nodiscard]] double objective() const {
    const double lift = line_.level - 1;
    return logarithm(kernels().product(data(), lift, line_.tilt, product_run)) + moved_in_ -
           count_ * lift;
  }

  [[nodiscard]] const ArmLine& line() const { return line_; }

 private:
  [[nodiscard]] Centred data() const { return {distances_.data(), distances_.size(), 0, 1}; }

  double count_;
  ArmLine line_;
  std::vector<double> distances_;
  double moved_in_ = 0;
};

}  // namespace

DualSolution solve_from_edge(const Sample& control, const Sample& treated, double value, int side) {
  const double unscaled_gap = side < 0 ? beyond_difference(value, treated.min(), control.max())
                                       : -beyond_difference(value, treated.max(), control.min());
  const double scale = unit_scale(unscaled_gap);
  const double gap = unscaled_gap * scale;
  EdgeArm first(control, side * scale);
  EdgeArm second(treated, -side * scale);

  // In logarithms the equation is nearly linear: towards the edge, distance = constant / T.
  const auto excess = [&](double log_multiplier) {
    const double multiplier = std::exp(log_multiplier);
    const Tangent a = first.mean_distance(multiplier);
    const Tangent b = second.mean_distance(multiplier);
    const double distance = a.value + b.value;
    return Tangent{std::log(gap / distance), -multiplier * (a.slope + b.slope) / distance};
  };
  // At the solution T gap = Σ k (1 - level), which is less than the number of values.
  const double limit = std::log(static_cast<double>(control.observed() + treated.observed()) / gap);
  const double root =
      find_root(excess, {.high = limit, .start = limit - 1, .tolerance = multiplier_tolerance});
  if (std::isnan(root) || std::isnan(excess(root).value)) return {};

  const double multiplier = std::exp(root);
  return {std::max(0.0, 2 * (first.objective() + second.objective() - multiplier * gap)),
          -side * multiplier * scale,
          {first.line(), second.line()}};
}

}  // namespace trunccomp
