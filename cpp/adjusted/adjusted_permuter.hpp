#pragma once

#include <memory>

#include "permutation/mean_permuter.hpp"

namespace trunccomp {

// For rows with covariates, which must outlive it.
std::unique_ptr<MeanPermuter> adjusted_permuter(Method method, const ObservedRows& rows);

}  // namespace trunccomp
