#pragma once

#include <memory>

#include "adjusted/trial_view.hpp"
#include "inference/posterior.hpp"

namespace trunccomp {

// Weighted linear and logistic regressions, standardised with the same weights.
std::unique_ptr<WeightedTrial> weighted_regressions(const adjusted::TrialView& trial);

}  // namespace trunccomp
