#pragma once

// The risk of the atom without covariates: two binomial samples, which may have empty cells.

#include <array>
#include <memory>

#include "inference/arm_means.hpp"
#include "inference/profile.hpp"
#include "two_sample/fourfold_table.hpp"

namespace trunccomp {

ArmMeans atom_risks(const Sample& control, const Sample& treated);

// The variances of the control's and the treated's observed risks, at the two risks that are most
// likely under this value of their difference or their log ratio.
std::array<double, 2> binomial_variances_under(const FourfoldTable& table, double value,
                                               bool is_ratio);

// The binomial likelihood ratios. Every table has the first; the second is null without atoms.
std::unique_ptr<Profile> risk_diff_profile(const Sample& control, const Sample& treated);
std::unique_ptr<Profile> risk_ratio_profile(const Sample& control, const Sample& treated);

}  // namespace trunccomp
