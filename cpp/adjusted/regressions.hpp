#pragma once

#include "adjusted/mean_part.hpp"
#include "adjusted/odds_part.hpp"
#include "regression/row_layout.hpp"

namespace trunccomp::adjusted {

// A view of an `AdjustedModel`'s two fits. Its vectors and designs have all rows of the trial, in
// the layout's order, and the designs lack the arm.
struct Regressions {
  const Layout& layout;
  const Vector& arm;
  const Vector& observed;
  const Design& odds_covariates;  // Its columns are orthonormal over all rows.
  const Design& mean_covariates;  // Its columns are orthonormal over the rows with a value.
  const OddsPart& odds;
  const MeanPart& mean;
};

}  // namespace trunccomp::adjusted
