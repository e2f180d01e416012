#pragma once

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// The observed rows, which no relabelling changes. An outcome is (centre + value) * 2^exponent.
struct MeanData {
  MeanData(const Design& covariates, const Vector& all_outcomes, Indices observed_rows);

  Indices rows;
  Design design;
  Vector outcomes;
  int exponent;
  double centre = 0;
  Vector values;
};

}  // namespace trunccomp::adjusted
