#pragma once

#include <memory>

#include "inference/posterior.hpp"
#include "inference/trial.hpp"

namespace trunccomp {

// Weighted means and shares in each arm, of which neither is empty. Covariates are ignored.
std::unique_ptr<WeightedTrial> weighted_two_samples(const TrialView& trial);

}  // namespace trunccomp
