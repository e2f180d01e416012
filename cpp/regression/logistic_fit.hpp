#pragma once

#include "regression/least_squares.hpp"
#include "regression/packed_design.hpp"

namespace trunccomp::adjusted {

// A logistic model at one value of its linear predictor.
struct LogisticPoint {
  Vector predictor;
  Vector residuals;  // Observed (1 or 0) minus its probability.
  Vector variances;
  double deviance = 0;
};

struct LogisticFit {
  LogisticPoint point;
  Vector change;  // Of the coefficients, from the start.
  bool converged = false;
  bool separated = false;  // Some predictors are on their way to infinity.
};

// Newton's method for a logistic regression. It refers to its design, which must outlive it, and
// holds the current iterate, so one thread owns it.
class LogisticSolver {
 public:
  // `signs` is 1 for each observed row and -1 for each atom. Any `weights` multiply each row's
  // residual, variance and deviance.
  LogisticSolver(const Design& design, const Vector& signs, const Vector& weights = {});

  void set_signs(const Vector& signs) { packed_.pack(signs, signs_); }
  void start_at(const Vector& predictor);
  void start_at(const LogisticSolver& other);  // It has the same groups, signs and weights.

  // Minimises the deviance over start + design * change. Under separation there is no minimum, and
  // the fit stops where the deviance has reached its limit.
  void minimise();

  // The least deviance alone, where there is no separation; NaN if it is not found. It stops a step
  // short of the minimum.
  [[nodiscard]] double least_deviance();

  [[nodiscard]] LogisticFit fit() const;

  // These read single results of the fit, without copying all of it.
  [[nodiscard]] bool has_minimum() const { return converged_ && !separated_; }
  [[nodiscard]] double deviance() const { return at_.deviance; }
  [[nodiscard]] double last_change() const;
  void predictor(Vector& result) const { packed_.unpack(at_.predictor, result); }
  void residuals(Vector& result) const { packed_.unpack(at_.residuals, result); }

  // A lower bound on the information about the last coefficient, over all iterates so far.
  [[nodiscard]] double least_information() const { return least_information_; }

  // The square root of the information about the last coefficient, at the current iterate.
  [[nodiscard]] double root_information() const;

 private:
  double iterate(double close_enough);
  [[nodiscard]] double find_step(double damping);
  [[nodiscard]] Eigen::Map<Vector> coefficients(std::size_t list) const;

  const Design* design_;
  PackedDesign packed_;
  double* signs_;
  double* weights_ = nullptr;
  LogisticState at_;
  LogisticState next_;
  double least_information_ = 0;
  bool converged_ = false;
  bool separated_ = false;
};

// Fits a logistic regression, starting from the linear predictor `start`.
[[nodiscard]] LogisticFit fit_logistic(const Design& design, const Vector& signs,
                                       const Vector& start, const Vector& weights = {});

// The rows of those groups that have both survivors and atoms. The other groups are separated, and
// add nothing to the deviance. `observed` may mark the two kinds of row with any two numbers.
[[nodiscard]] Indices rows_of_mixed_groups(const Design& design, const Vector& observed);

// A starting predictor, in which each row has the empirical log odds of its group.
[[nodiscard]] Vector groups_alone(const Design& design, const Vector& signs);

// The factorised information matrix. A direction in which separation leaves no information counts
// as aliased.
[[nodiscard]] LeastSquares information(const Design& design, const Vector& variances);

}  // namespace trunccomp::adjusted
