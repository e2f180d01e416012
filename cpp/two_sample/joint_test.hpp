#pragma once

// The test of one trial without covariates, and what degenerate data give.

#include <span>

#include "inference/model.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// Whether W1, or W2, adds a degree of freedom and has a profile.
bool informs_mean(Method method, const Sample& control, const Sample& treated);
bool informs_odds(const Sample& control, const Sample& treated);

// The part of a test that follows from the counts alone, and the log odds ratio.
struct OddsTest {
  Test test;
  double estimate = not_a_number;
};

OddsTest test_odds(const Sample& control, const Sample& treated, double null = 0);

// Adds W1 to the same samples' `odds`.
Test test(Method method, const Sample& control, const Sample& treated, const OddsTest& odds,
          double null = 0);

// Does the same for up to `full_group` trials at once, which is faster. On entry, each of `tests`
// holds its trial's odds part.
void add_mean_parts(Method method, std::span<const Query> nulls, std::span<Test> tests);

struct Estimates {
  double mean_diff = not_a_number;
  double log_odds_ratio = not_a_number;
  double combined_diff = not_a_number;
};

Estimates estimates(const Sample& control, const Sample& treated, const OddsTest& odds,
                    double atom);

}  // namespace trunccomp
