#pragma once

// Whether an analysis that permutes within strata must also adjust for them.

#include <cstdint>
#include <span>

namespace trunccomp::adjusted {

// Whether the strata's shares of treated patients differ by more than chance and the trial's
// covariates explain. The covariates are columns, one after another. The strata are codes from 0.
bool allocation_differs(std::span<const bool> treated, std::span<const double> covariates,
                        std::span<const std::int64_t> strata);

}  // namespace trunccomp::adjusted
