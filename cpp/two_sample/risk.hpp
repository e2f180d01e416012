#pragma once

// The risk of the atom without covariates: two binomial samples, which may have empty cells.

#include <memory>

#include "inference/arm_means.hpp"
#include "inference/profile.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

ArmMeans atom_risks(const Sample& control, const Sample& treated);

// The binomial likelihood ratios. Every table has the first; the second is null without atoms.
std::unique_ptr<Profile> risk_diff_profile(const Sample& control, const Sample& treated);
std::unique_ptr<Profile> risk_ratio_profile(const Sample& control, const Sample& treated);

}  // namespace trunccomp
