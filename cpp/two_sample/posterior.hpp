#pragma once

#include <memory>

#include "adjusted/trial_view.hpp"
#include "inference/posterior.hpp"

namespace trunccomp {

// Weighted means and shares in each arm, of which neither is empty. Covariates are ignored.
std::unique_ptr<WeightedTrial> weighted_two_samples(const adjusted::TrialView& trial);

}  // namespace trunccomp
