#pragma once

#include "adjusted/adjusted_model.hpp"
#include "clusters/jackknife.hpp"

namespace trunccomp {

// `jackknife` for a trial with covariates.
Jackknife adjusted_jackknife(const AdjustedModel& full, const Clusters& clusters,
                             IndependentFit fit);

}  // namespace trunccomp
