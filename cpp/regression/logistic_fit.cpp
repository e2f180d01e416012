#include "regression/logistic_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "support/constants.hpp"

namespace trunccomp::adjusted {
namespace {

// Under separation each step only divides the deviance's distance from its limit by e, so about 30
// steps are needed.
constexpr int max_logistic_steps = 500;
constexpr int max_logistic_halvings = 60;

// A fit has converged once the squared Newton decrement, which is the fall in deviance that a step
// promises, is below this. That step is still taken. It leaves an error of about this number's
// square in a regular fit, and of about this number under separation.
constexpr double deviance_tolerance = 1e-11;

// A squared decrement d predicts the remaining fall of the deviance to within about d^1.5. Below
// this value, that prediction replaces the last step.
constexpr double predicting_tolerance = 1e-8;

// The tolerance for aliasing in the information matrix. It is the square root of epsilon, below
// which the gradient in a direction is only rounding error.
constexpr double information_tolerance = 1.5e-8;

// A row whose linear predictor moved by more than this in the last step is separated. Such rows
// move by about 1 in every step, and converged ones by about 1e-6 in the last.
constexpr double running_step = 0.1;

// A row predicted badly has a slope but no curvature, which sends Newton's step far off. So its
// weight is at least its residual times a damping factor, which rises after a step that failed.
constexpr double least_damping = 1e-8;
constexpr double most_damping = 0.1;
constexpr double damping_decay = 0.1;

// The packed design needs room for the signs, two states of three arrays each, and any weights.
constexpr std::size_t logistic_arrays = 8;

// The places of the packed design's two lists of coefficients.
constexpr std::size_t whole_change = 0;
constexpr std::size_t last_step = 1;

}  // namespace

LogisticSolver::LogisticSolver(const Design& design, const Vector& signs, const Vector& weights)
    : design_(&design),
      packed_(design, logistic_arrays, 2),
      signs_(packed_.array(0)),
      at_{packed_.array(1), packed_.array(2), packed_.array(3), 0, 0, 0},
      next_{packed_.array(4), packed_.array(5), packed_.array(6), 0, 0, 0} {
  packed_.pack(signs, signs_);
  if (weights.size() > 0) packed_.pack(weights, weights_ = packed_.array(7));
}

void LogisticSolver::start_at(const Vector& predictor) {
  packed_.pack(predictor, at_.predictor);
  coefficients(whole_change).setZero();
  packed_.kernels().logistic(packed_.view(), signs_, weights_, at_.predictor,
                             packed_.list(whole_change), at_);
}

void LogisticSolver::start_at(const LogisticSolver& other) {
  for (const auto array :
       {&LogisticState::predictor, &LogisticState::residuals, &LogisticState::variances}) {
    packed_.mapped(at_.*array) = packed_.mapped(other.at_.*array);
  }
  at_.deviance = other.at_.deviance;
  at_.predictor_size = other.at_.predictor_size;
  coefficients(whole_change).setZero();
}

void LogisticSolver::minimise() { iterate(-infinity); }

double LogisticSolver::least_deviance() { return iterate(predicting_tolerance); }

// Takes Newton's steps. If the squared decrement falls to `close_enough`, it stops early and
// returns the deviance that the next step promises. Otherwise it returns NaN, and `converged_`
// tells whether it found the minimum.
double LogisticSolver::iterate(double close_enough) {
  const auto rows = static_cast<double>(packed_.view().rows);
  converged_ = rows == 0;
  separated_ = false;
  least_information_ = infinity;
  double damping = least_damping;
  for (int steps = 0; steps < max_logistic_steps && !converged_; ++steps) {
    const double decrement = find_step(damping);
    if (decrement <= close_enough && damping == least_damping) return at_.deviance - decrement;
    const double rounding = 4 * epsilon * (at_.predictor_size + 4 * rows);
    double length = 1;
    for (int halvings = 0;; ++halvings, length /= 2, coefficients(last_step) /= 2) {
      if (halvings == max_logistic_halvings) return not_a_number;
      packed_.checkpoint_if_large();
      packed_.kernels().logistic(packed_.view(), signs_, weights_, at_.predictor,
                                 packed_.list(last_step), next_);
      // This is Armijo's rule: the step must bring a share of the fall that the slope promises,
      // which is 2 * length * decrement.
      if (next_.deviance <= at_.deviance - length * decrement / 4 + rounding) break;
    }
    std::swap(at_, next_);
    coefficients(whole_change) += coefficients(last_step);
    converged_ = decrement <= deviance_tolerance && damping == least_damping;
    separated_ = at_.longest_move > length * running_step;
    damping = std::clamp(damping * (length == 1 ? damping_decay : 1 / length), least_damping,
                         most_damping);
  }
  return not_a_number;
}

// Finds Newton's step, stores it in the list `last_step`, and returns the squared decrement.
double LogisticSolver::find_step(double damping) {
  const NormalFit normal = packed_.kernels().solve(packed_.view(), at_.variances, damping,
                                                   at_.residuals, packed_.list(last_step));
  least_information_ = normal.is_accurate ? std::min(least_information_, normal.last_pivot) : 0;
  if (normal.is_accurate) return normal.explained;
  const LogisticPoint point = fit().point;
  const Vector weights = point.variances.cwiseMax(damping * point.residuals.cwiseAbs());
  const Vector score = design_->transpose_times(point.residuals);
  coefficients(last_step) = information(*design_, weights).solve(score);
  return score.dot(coefficients(last_step));
}

double LogisticSolver::root_information() const {
  const NormalFit normal = packed_.kernels().solve(packed_.view(), at_.variances, 0, at_.residuals,
                                                   packed_.list(last_step));
  if (normal.is_accurate) return std::sqrt(normal.last_pivot);
  return information(*design_, fit().point.variances).last_norm();
}

LogisticFit LogisticSolver::fit() const {
  LogisticFit result{
      {{}, {}, {}, at_.deviance}, coefficients(whole_change), converged_, separated_};
  packed_.unpack(at_.predictor, result.point.predictor);
  packed_.unpack(at_.residuals, result.point.residuals);
  packed_.unpack(at_.variances, result.point.variances);
  return result;
}

double LogisticSolver::last_change() const { return coefficients(whole_change).tail<1>()[0]; }

Eigen::Map<Vector> LogisticSolver::coefficients(std::size_t list) const {
  return {packed_.list(list), design_->coefficients()};
}

LogisticFit fit_logistic(const Design& design, const Vector& signs, const Vector& start,
                         const Vector& weights) {
  checkpoint();
  LogisticSolver solver(design, signs, weights);
  solver.start_at(start);
  solver.minimise();
  return solver.fit();
}

Indices rows_of_mixed_groups(const Design& design, const Vector& observed) {
  Indices rows;
  rows.reserve(static_cast<std::size_t>(design.rows()));
  for (Index g = 0; g < design.groups(); ++g) {
    const double* const first = observed.data() + design.start(g);
    const double* const last = first + design.size(g);
    if (std::adjacent_find(first, last, std::not_equal_to{}) == last) continue;
    rows.resize(rows.size() + static_cast<std::size_t>(design.size(g)));
    std::iota(rows.end() - design.size(g), rows.end(), design.start(g));
  }
  return rows;
}

Vector groups_alone(const Design& design, const Vector& signs) {
  Vector predictor(design.rows());
  for (Index g = 0; g < design.groups(); ++g) {
    if (design.size(g) == 0) continue;
    design.within(g, predictor).setConstant(2 * std::atanh(design.within(g, signs).mean()));
  }
  return predictor;
}

LeastSquares information(const Design& design, const Vector& variances) {
  return {design, variances.cwiseSqrt(), information_tolerance};
}

}  // namespace trunccomp::adjusted
