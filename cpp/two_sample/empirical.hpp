#pragma once

#include <array>
#include <optional>
#include <vector>

#include "inference/profile.hpp"
#include "inference/status.hpp"
#include "two_sample/empirical_dual.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// A number for the control arm and one for the treated. Every CPU does both in one instruction.
using ByArm = double __attribute__((vector_size(2 * sizeof(double))));

// The constrained maximum in the paper's terms. With a status, every number is NaN.
struct Weights {
  std::array<std::vector<double>, 2> weights;
  std::array<double, 2> lambdas{not_a_number, not_a_number};
  double mean = not_a_number;  // μ, the weighted mean of the controls
  Status status = status::ok;
};

// W1 of the semi-parametric test without covariates: Newton's method on the problem in
// empirical_dual.hpp, with each arm centred at its mean. Where that is slow or would lose digits,
// `solve_from_edge` takes over.
class EmpiricalProfile final : public Profile {
 public:
  // Each arm has two distinct values. The samples must outlive the profile.
  EmpiricalProfile(const Sample& control, const Sample& treated);

  [[nodiscard]] double estimate() const override;
  [[nodiscard]] double standard_error() const override;
  [[nodiscard]] Interval finite_range() const override;
  Point at(double value) override;
  [[nodiscard]] bool is_costly() const override;

  Weights weights(double value);

 private:
  // Each arm's values d, centred and on the scale that both arms share.
  struct Arms {
    std::array<Centred, 2> data;
    ByArm count;
    ByArm tilt_rate;  // u = 1 + lift + t * tilt_rate * d, so this is -1 / k0 and 1 / k1
    ByArm low;
    ByArm high;
    ByArm mean;
    ByArm second_moment;
    ByArm third_moment;
  };
  struct Iterate {
    ByArm lifts;
    double t;
  };
  struct Step {
    Iterate change;
    double squared_decrement;
  };
  // A finished pass over the data. It does not depend on δ, so it can start a nearby solve.
  struct Pass {
    Iterate at;
    ByArm r, dr, rr, drr, ddrr;  // as in `NewtonSums`
  };

  [[nodiscard]] Arms make_arms() const;
  DualSolution solve(double value, double tolerance);
  std::optional<Iterate> maximise(double distance, double tolerance);
  [[nodiscard]] Iterate start_from_moments(double distance) const;
  [[nodiscard]] Pass take_pass(const Iterate& iterate) const;
  [[nodiscard]] Step newton_step(const Pass& pass, double distance) const;
  [[nodiscard]] double statistic(const Iterate& iterate, double distance) const;
  // u - 1 at each arm's two extremes, between which all its other values of u lie.
  [[nodiscard]] std::array<ByArm, 2> at_extremes(const Iterate& iterate) const;

  const Sample& control_;
  const Sample& treated_;
  double scale_;
  Arms arms_;
  // δ - estimate = -variance t + skew t² + ...
  double variance_;
  double skew_;
  Pass last_pass_;
  bool has_last_pass_ = false;
};

}  // namespace trunccomp
