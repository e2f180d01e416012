#pragma once

// Firth's penalised likelihood of a logistic regression, l + log det(X'VX) / 2. X holds the
// intercept, the covariates and the arm, and V the variances π(1 - π). With h the leverages of
// V^½ X, its gradient is X'(y - π + h (½ - π)), as if each row had h / 2 more events and h / 2 more
// non-events. So no coefficient is ever infinite, and no row is left out.
//
// The penalty's exact second derivatives would cost n² operations. The other coefficients are
// therefore fitted by L-BFGS, with X'VX as the first guess at the curvature.

#include "adjusted/held_likelihood.hpp"

namespace trunccomp::adjusted {

class FirthLikelihood final : public HeldLikelihood {
 public:
  // `covariates` has full rank. `survived` and `arm` are 1 or 0 for each of its rows.
  FirthLikelihood(const Design& covariates, Vector survived, const Vector& arm);

  [[nodiscard]] HeldFit start() const override;
  [[nodiscard]] HeldFit hold(double value, const Vector& predictor) const override;

 private:
  class Iterate;

  Design design_;  // The arm is its last column.
  Vector survived_;
};

}  // namespace trunccomp::adjusted
