#pragma once

#include "adjusted/least_squares.hpp"

namespace trunccomp::adjusted {

// A logistic model at one value of its linear predictor.
struct LogisticPoint {
  // `signs` is 1 for each observed row and -1 for each atom. Any `weights` multiply each row's
  // residual, variance and deviance.
  LogisticPoint(Vector linear_predictor, const Vector& signs, const Vector& weights = {});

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

// Minimises the deviance over start + design * change. Under separation there is no minimum, and
// the fit stops where the deviance has reached its limit.
[[nodiscard]] LogisticFit fit_logistic(const Design& design, const Vector& signs,
                                       LogisticPoint start, const Vector& row_weights = {});

// The factorised information matrix. Directions that separation has emptied count as aliased.
[[nodiscard]] LeastSquares information(const Design& design, const Vector& variances);

}  // namespace trunccomp::adjusted
