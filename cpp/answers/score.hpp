#pragma once

#include <memory>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

// The square of Farrington and Manning's score statistic for a contrast of the risks: the
// estimate's distance from a value, over the binomial standard error at the two risks that are most
// likely under that value. With covariates, each arm has its standardised risk and n / d patients,
// where d is the sandwich variance over the binomial one. It is null if there is no estimate.
std::unique_ptr<Profile> score_profile(const Model& model, Contrast contrast);

// The models of several imputed data sets, and what Rubin's rules gave for a contrast of the risks.
struct PooledRisks {
  std::vector<const Model*> models;
  double estimate;
  double standard_error;
};

// The same statistic for a pool. Each arm has its average risk, and d takes the pooled variance.
std::unique_ptr<Profile> pooled_score_profile(const PooledRisks& pool, Contrast contrast);

}  // namespace trunccomp
