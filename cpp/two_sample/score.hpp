#pragma once

#include <memory>

#include "inference/model.hpp"

namespace trunccomp {

// The square of Farrington and Manning's score statistic for a contrast of the risks: the
// estimate's distance from a value, over the binomial standard error at the two risks that are most
// likely under that value. With covariates, each arm has its standardised risk and n / d patients,
// where d is the sandwich variance over the binomial one. It is null if there is no estimate.
std::unique_ptr<Profile> score_profile(const Model& model, Contrast contrast);

}  // namespace trunccomp
