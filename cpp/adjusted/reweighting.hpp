#pragma once

#include <optional>

#include "adjusted/least_squares.hpp"

namespace trunccomp::adjusted {

// Owen's equations, sum w_i x_i (y_i - x_i'b) = 0, say that b is the weighted least squares fit.
// So profiling out the other coefficients leaves one smooth constraint on the weights:
//
//     W1 = min 2 sum (w_i - 1 - log w_i)   subject to   T(w) = 0,
//
// with T(w) the arm's weighted coefficient for the response y - mean_diff * arm. Unlike the dual
// form this stays regular when residuals vanish together, as at a site with two tied survivors.
// T ignores a row of leverage 1, whose weight therefore stays 1 and adds nothing.
struct Regression {
  const Design* design;  // The arm is its last column.
  Vector response;
};

// The weighted fit. Steps and derivatives are in relative changes of the weights, dw / w.
struct Weighting {
  Weighting(const Regression& regression, const Vector& relative_weights);

  Vector weights;  // Their mean is 1.
  Vector roots;
  LeastSquares fit;
  Vector residuals;    // Times the roots.
  Vector gradient;     // Of T.
  double coefficient;  // T. NaN if the weights have left the arm aliased.
  double rounding;     // Of T.
};

struct Minimum {
  double statistic;
  double slope;  // By mean_diff, in the response's units.
  Vector weights;
};

// The local minimum reached by following the best weights for each T from the start's T to 0.
// Nothing if that path ends before 0, which does not prove that every path does.
[[nodiscard]] std::optional<Minimum> descend(const Regression& regression, const Vector& start);

}  // namespace trunccomp::adjusted
