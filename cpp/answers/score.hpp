#pragma once

#include <memory>

#include "inference/model.hpp"

namespace trunccomp {

// Farrington and Manning's score test of a contrast of the risks: the estimate's distance from a
// value, over the binomial standard error at the two risks that are most likely under that value.
// With covariates, clusters or imputations, each arm has the model's risk and n / d patients, where
// d is the model's variance over the binomial one.
struct Score {
  std::unique_ptr<Profile> profile;  // It is null if the data do not compare the risks.
  double df = infinity;              // The statistic's root is referred to t.
  // With clusters, the statistic times d is that of independent patients, and the test claims no
  // more than theirs would. Few deaths give too low a d just when they overstate the effect.
  double design_effect = infinity;

  // The χ²₁ value of a statistic, and the statistic at which an interval ends.
  [[nodiscard]] double on_one_df(double statistic) const;
  [[nodiscard]] double critical_value(const Level& level) const;
};
Score score_of(const Model& model, Contrast contrast);

}  // namespace trunccomp
