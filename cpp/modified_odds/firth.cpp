#include "modified_odds/firth.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <utility>
#include <vector>

#include "regression/least_squares.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// A fit takes about 10 steps, and one with many sparse sites some 30.
constexpr int max_firth_steps = 500;
constexpr int max_firth_halvings = 40;
constexpr std::size_t remembered_steps = 10;

// These three are values of the squared Newton decrement, which is the fall in deviance that a step
// promises. At the first, the deviance's slope is right to 1e-10.
constexpr double firth_tolerance = 1e-20;
// Far from the estimate, rounding can keep the decrement above that tolerance. Below this value, a
// fit stops as soon as it makes no more progress.
constexpr double stalling_decrement = 1e-14;
// Rounding in the deviance can hide a smaller fall than this, so such a step is taken on trust.
constexpr double trusted_decrement = 1e-7;

// A step must bring this share of the fall that its slope promises (Armijo's rule).
constexpr double least_share_of_fall = 1e-4;

// No row's log odds moves by more than this in a step. A longer one could leap to another maximum.
constexpr double longest_firth_move = 4;

// L-BFGS's record of the latest steps, from which it learns the curvature.
class StepMemory {
 public:
  // `fall` is by how much the score fell over the step. The penalty is not concave, and a step
  // along which the score rose says nothing that L-BFGS can use.
  void add(Vector step, Vector fall) {
    const double curvature = step.dot(fall);
    if (!(curvature > 0)) return steps_.clear();
    if (steps_.size() == remembered_steps) steps_.pop_front();
    steps_.push_back({std::move(step), std::move(fall), curvature});
  }

  // The next step, by the two-loop recursion. `solve` applies the inverse of the first guess.
  template <class Solve>
  [[nodiscard]] Vector direction(Vector score, Solve solve) const {
    std::vector<double> shares(steps_.size());
    for (std::size_t i = steps_.size(); i-- > 0;) {
      shares[i] = steps_[i].step.dot(score) / steps_[i].curvature;
      score -= shares[i] * steps_[i].fall;
    }
    Vector result = solve(score);
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      result += (shares[i] - steps_[i].fall.dot(result) / steps_[i].curvature) * steps_[i].step;
    }
    return result;
  }

 private:
  struct Taken {
    Vector step;
    Vector fall;
    double curvature;
  };
  std::deque<Taken> steps_;
};

}  // namespace

Vector root_variances(const Vector& predictor) {
  return (2 * (predictor.array() / 2).cosh()).inverse();
}

bool is_same_peak(const Vector& first, const Vector& second) {
  // Two peaks this close, in every row's log odds, are about to merge, and are equally high.
  constexpr double least_distance = 0.25;
  return ((first - second).array().abs() < least_distance).all();
}

// The penalised likelihood at one value of the linear predictor.
class FirthLikelihood::Iterate {
 public:
  Iterate(const FirthLikelihood& likelihood, Vector linear_predictor)
      : predictor(std::move(linear_predictor)),
        information_(likelihood.design_, root_variances(predictor), 0) {
    const Design& design = likelihood.design_;
    const Eigen::ArrayXd signs = 2 * likelihood.survived_.array() - 1;
    const Eigen::ArrayXd margins = signs * predictor.array();
    const Eigen::ArrayXd residuals = signs / (1 + margins.exp());
    deviance = 2 * ((-margins.abs()).exp().log1p() - margins.min(0.0)).sum() -
               information_.log_determinant();
    const Eigen::ArrayXd skews = residuals - signs / 2;  // ½ - π
    score = design.transpose_times(residuals + information_.leverages().array() * skews);
    along_arm = information_.solve(Vector::Unit(score.size(), score.size() - 1));
    along_arm /= along_arm.tail<1>()[0];
  }

  // Solves with X'VX. If the arm's coefficient is held, its entry is 0.
  [[nodiscard]] Vector solve(Vector right_side, Arm arm) const {
    if (arm == Arm::free) return information_.solve(std::move(right_side));
    right_side.tail<1>().setZero();
    const Vector free = information_.solve(std::move(right_side));
    return free - free.tail<1>()[0] * along_arm;
  }

  Vector predictor;
  double deviance;
  Vector score;
  Vector along_arm;  // How the coefficients follow when the arm's rises by 1.

 private:
  LeastSquares information_;
};

FirthLikelihood::FirthLikelihood(const Design& covariates, Vector survived, const Vector& arm)
    : design_(covariates.with(arm)), survived_(std::move(survived)) {}

HeldFit FirthLikelihood::start() const {
  Vector predictor(design_.rows());
  for (Index g = 0; g < design_.groups(); ++g) {
    const double survivors = design_.within(g, survived_).sum();
    const double atoms = static_cast<double>(design_.size(g)) - survivors;
    design_.within(g, predictor).setConstant(std::log((survivors + 0.5) / (atoms + 0.5)));
  }
  return hold(0, predictor);
}

HeldFit FirthLikelihood::hold(double value, const Vector& predictor) const {
  return climb(value, predictor, Arm::held, {});
}

HeldFit FirthLikelihood::climb(double value, const Vector& predictor, Arm arm,
                               std::span<const HeldFit> known) const {
  Iterate at(*this, predictor);
  StepMemory memory;
  double last_decrement = infinity;
  for (int steps = 0; steps < max_firth_steps; ++steps) {
    checkpoint();
    const auto is_near = [&](const HeldFit& peak) {
      return at.deviance >= peak.deviance - trusted_decrement &&
             is_same_peak(at.predictor, peak.predictor);
    };
    if (std::ranges::any_of(known, is_near)) break;
    Vector step = memory.direction(at.score, [&](const Vector& v) { return at.solve(v, arm); });
    const double decrement = step.dot(at.score);
    if (!std::isfinite(decrement + at.deviance)) break;
    if (decrement < firth_tolerance ||
        (decrement < stalling_decrement && decrement >= last_decrement)) {
      return {value, at.predictor, design_.times(at.along_arm), at.deviance,
              -2 * at.score.dot(at.along_arm)};
    }
    last_decrement = decrement;

    const Vector move = design_.times(step);
    double length = std::min(1.0, longest_firth_move / move.cwiseAbs().maxCoeff());
    Iterate next(*this, at.predictor + length * move);
    const auto falls = [&] {
      return decrement < trusted_decrement ||
             next.deviance <= at.deviance - least_share_of_fall * 2 * length * decrement;
    };
    for (int halvings = 0; !falls(); ++halvings) {
      if (halvings == max_firth_halvings) return {value, {}, {}};
      length /= 2;
      next = Iterate(*this, at.predictor + length * move);
    }
    if (arm == Arm::free) value += length * step.tail<1>()[0];
    memory.add(length * step, at.score - next.score);
    at = std::move(next);
  }
  return {value, {}, {}};
}

}  // namespace trunccomp::adjusted
