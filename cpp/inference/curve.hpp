#pragma once

#include <span>

#include "inference/profile.hpp"

namespace trunccomp {

// W at many values, in any order; NaN at NaN. A costly profile is interpolated between a few dozen
// solves wherever a check shows that this loses nothing, and solved at each value elsewhere.
void trace_curve(Profile& profile, std::span<const double> values, std::span<double> statistics);

// The curve of a part that the data cannot inform, which adds 0 to W. It is NaN at NaN too.
void flat_curve(std::span<const double> values, std::span<double> statistics);

}  // namespace trunccomp
