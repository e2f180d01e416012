#pragma once

// The test of one trial without covariates, and what degenerate data give.

#include "inference/model.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

struct Null {
  double mean_diff = 0;
  double log_odds_ratio = 0;
};

// Whether W1, or W2, adds a degree of freedom and has a profile.
bool informs_mean(Method method, const Sample& control, const Sample& treated);
bool informs_odds(const Sample& control, const Sample& treated);

Test test(Method method, const Sample& control, const Sample& treated, Null null = {});

Estimates estimates(const Sample& control, const Sample& treated, double atom);

}  // namespace trunccomp
