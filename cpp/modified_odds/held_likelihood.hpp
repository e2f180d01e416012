#pragma once

#include <cstdint>
#include <vector>

#include "regression/design.hpp"
#include "support/constants.hpp"

namespace trunccomp::adjusted {

// A logistic fit in which the arm's coefficient is held at `value`.
struct HeldFit {
  double value = 0;
  Vector predictor;
  Vector tangent;                  // How the predictor moves with the value, at least roughly.
  double deviance = not_a_number;  // With the likelihood's modification. NaN if the fit failed.
  double slope = not_a_number;     // Of the deviance, in the value.
};

// Whether a search may move the arm's coefficient.
enum class Arm : std::uint8_t { held, free };

// A modified likelihood of the log odds ratio. It is immutable, so threads may share it.
class HeldLikelihood {
 public:
  virtual ~HeldLikelihood() = default;

  // The fit at a log odds ratio of 0.
  [[nodiscard]] virtual HeldFit start() const = 0;

  // The fit at `value`, found from a linear predictor that has that coefficient for the arm.
  [[nodiscard]] virtual HeldFit hold(double value, const Vector& predictor) const = 0;

  // `hold` climbs to the nearest peak. For a likelihood that can have several, this adds those that
  // a search finds to the known ones, and puts the highest first. No known fit may have failed.
  [[nodiscard]] virtual std::vector<HeldFit> peaks(std::vector<HeldFit> known, Arm /*arm*/) const {
    return known;
  }
};

}  // namespace trunccomp::adjusted
