#pragma once

#include <memory>
#include <span>

#include "inference/profile.hpp"

namespace trunccomp {

// The likelihood ratio statistic for one value of a contrast in several independent groups: the
// least sum of their profiles. It is infinite if no value suits them all, and NaN if a solver
// failed.
double common_effect_statistic(std::span<const std::unique_ptr<Profile>> groups);

}  // namespace trunccomp
