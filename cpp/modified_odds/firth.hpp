#pragma once

// Firth's penalised likelihood of a logistic regression, l + log det(X'VX) / 2. X holds the
// intercept, the covariates and the arm, and V the variances π(1 - π). With h the leverages of
// V^½ X, its gradient is X'(y - π + h (½ - π)), as if each row had h / 2 more events and h / 2 more
// non-events. So no coefficient is ever infinite, and no row is left out.
//
// The penalty's exact second derivatives would cost n² operations. The other coefficients are
// therefore fitted by L-BFGS, with X'VX as the first guess at the curvature.
//
// The penalty is not concave, so there can be several peaks. firth_peaks.cpp searches for them.

#include <span>
#include <vector>

#include "modified_odds/held_likelihood.hpp"

namespace trunccomp::adjusted {

// Returns √(π (1 - π)) for each row. It is computed directly, as the variance would underflow
// sooner.
[[nodiscard]] Vector root_variances(const Vector& predictor);

// Whether two linear predictors are too close to belong to different peaks.
[[nodiscard]] bool is_same_peak(const Vector& first, const Vector& second);

class FirthLikelihood final : public HeldLikelihood {
 public:
  // `covariates` has full rank. `survived` and `arm` are 1 or 0 for each of its rows.
  FirthLikelihood(const Design& covariates, Vector survived, const Vector& arm);

  [[nodiscard]] HeldFit start() const override;
  [[nodiscard]] HeldFit hold(double value, const Vector& predictor) const override;
  [[nodiscard]] std::vector<HeldFit> peaks(std::vector<HeldFit> known, Arm arm) const override;

 private:
  class Iterate;

  // Climbs from a linear predictor, in which the arm's coefficient is `value`, to the nearest peak.
  // It gives up, as if it had failed, when it comes close to one of the `known` peaks.
  [[nodiscard]] HeldFit climb(double value, const Vector& predictor, Arm arm,
                              std::span<const HeldFit> known) const;

  Design design_;  // The arm is its last column.
  Vector survived_;
};

}  // namespace trunccomp::adjusted
