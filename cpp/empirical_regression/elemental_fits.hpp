#pragma once

#include <optional>

#include "inference/profile.hpp"
#include "regression/design.hpp"

namespace trunccomp::adjusted {

// A weighted least squares fit is an average of the elemental fits, those that pass exactly through
// as many rows as there are coefficients (Jacobi's theorem). So weights with T = 0 exist exactly if
// the arm's coefficient is positive in one elemental fit and negative in another.

// Weights whose T has the other sign than equal weights give; nothing if no elemental fit has.
//
// With groups alone, and wherever the elemental fits can be listed, "nothing" is a proof. The
// general question is as hard as finding a graph's longest path, so in a larger design it means
// that a search by exchanges of rows, from many starts, found none.
[[nodiscard]] std::optional<Vector> weights_beyond_zero(const Design& design,
                                                        const Vector& response);

// The range of the arm's coefficient for a design of groups and the arm alone.
[[nodiscard]] Interval range_within_groups(const Design& design, const Vector& response);

}  // namespace trunccomp::adjusted
