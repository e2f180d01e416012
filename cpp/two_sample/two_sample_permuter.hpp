#pragma once

#include <memory>

#include "permutation/mean_permuter.hpp"

namespace trunccomp {

// For rows without covariates, which must outlive it.
std::unique_ptr<MeanPermuter> two_sample_permuter(Method method, const ObservedRows& rows);

}  // namespace trunccomp
