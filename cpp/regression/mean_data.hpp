#pragma once

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// The rows that have a value, which are the same under every assignment of the arms. `values` are
// the outcomes rescaled and centred: an outcome is (centre + value) * 2^exponent.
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
