#include "adjusted/logistic_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/constants.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// Under separation each step divides what is left of the deviance by e, so some 30 are needed.
constexpr int max_logistic_steps = 500;
constexpr int max_logistic_halvings = 60;

// On the squared Newton decrement. The step is still taken, which leaves an error of its square in
// a regular fit, and of its own size under separation.
constexpr double deviance_tolerance = 1e-11;

// The square root of epsilon: below it, a direction's gradient is rounding alone.
constexpr double information_tolerance = 1.5e-8;

// Separated rows move by about 1 in every step, and converged ones by about 1e-6 in the last.
constexpr double running_step = 0.1;

// A row predicted badly has a slope but no curvature, which sends Newton's step far off. So its
// weight is at least its residual times a damping factor, which rises after a step that failed.
constexpr double least_damping = 1e-8;
constexpr double most_damping = 0.1;
constexpr double damping_decay = 0.1;

// Factors of at most 2 each, so that their product cannot overflow.
constexpr Index factors_per_logarithm = 512;

}  // namespace

LogisticPoint::LogisticPoint(Vector linear_predictor, const Vector& signs, const Vector& weights)
    : predictor(std::move(linear_predictor)), residuals(signs.size()), variances(signs.size()) {
  const Eigen::ArrayXd margins = predictor.array() * signs.array();
  const Eigen::ArrayXd odds = (-margins.abs()).exp();  // Of the less likely outcome.
  const Eigen::ArrayXd likelier = (1 + odds).inverse();
  variances = odds * likelier.square();
  residuals = signs.array() * likelier * (margins > 0).select(odds, 1.0);
  if (weights.size() > 0) {
    variances.array() *= weights.array();
    residuals.array() *= weights.array();
    deviance = 2 * (weights.array() * ((1 + odds).log() - margins.min(0.0))).sum();
    return;
  }
  deviance = -2 * margins.min(0.0).sum();
  for (Index first = 0; first < odds.size(); first += factors_per_logarithm) {
    const Index count = std::min(factors_per_logarithm, odds.size() - first);
    deviance += 2 * std::log((1 + odds.segment(first, count)).prod());
  }
}

LeastSquares information(const Design& design, const Vector& variances) {
  return {design, variances.cwiseSqrt(), information_tolerance};
}

LogisticFit fit_logistic(const Design& design, const Vector& signs, LogisticPoint start,
                         const Vector& row_weights) {
  LogisticFit fit{std::move(start), Vector::Zero(design.coefficients())};
  LogisticPoint& point = fit.point;
  fit.converged = design.rows() == 0;
  double damping = least_damping;
  for (int steps = 0; steps < max_logistic_steps && !fit.converged; ++steps) {
    checkpoint();
    const Vector weights = point.variances.cwiseMax(damping * point.residuals.cwiseAbs());
    const Vector score = design.transpose_times(point.residuals);
    const Vector change = information(design, weights).solve(score);
    const Vector step = design.times(change);
    const double decrement = score.dot(change);
    const double rounding = 4 * epsilon * (point.predictor.lpNorm<1>() + 4.0 * signs.lpNorm<1>());

    double length = 1;
    for (int halvings = 0;; ++halvings, length /= 2) {
      if (halvings == max_logistic_halvings) return fit;
      LogisticPoint next(point.predictor + length * step, signs, row_weights);
      // The slope promises 2 * length * decrement.
      if (next.deviance <= point.deviance - length * decrement / 4 + rounding) {
        point = std::move(next);
        break;
      }
    }
    fit.change += length * change;
    fit.converged = decrement <= deviance_tolerance && damping == least_damping;
    fit.separated = step.lpNorm<Eigen::Infinity>() > running_step;
    damping = std::clamp(damping * (length == 1 ? damping_decay : 1 / length), least_damping,
                         most_damping);
  }
  return fit;
}

}  // namespace trunccomp::adjusted
