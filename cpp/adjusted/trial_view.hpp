#pragma once

#include <span>

namespace trunccomp::adjusted {

// A trial as the caller holds it. `covariates` has the model's columns other than the intercept and
// the arm, one after another. There is at least one row, and every number that counts is finite:
// the outcome counts only where it was observed.
struct TrialView {
  std::span<const double> outcome;
  std::span<const bool> observed;
  std::span<const bool> treated;
  std::span<const double> covariates;
  double atom = 0;
};

// A null hypothesis.
struct Null {
  double mean_diff = 0;
  double log_odds_ratio = 0;
};

}  // namespace trunccomp::adjusted
