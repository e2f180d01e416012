#pragma once

#include "clusters/jackknife.hpp"

namespace trunccomp {

// `design_factors` for a trial with covariates, in time proportional to clusters times patients.
DesignFactors adjusted_design_factors(const TrialView& trial, const Clusters& clusters,
                                      bool values_only);

}  // namespace trunccomp
