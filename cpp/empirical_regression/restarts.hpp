#pragma once

#include <optional>

#include "empirical_regression/reweighting.hpp"

namespace trunccomp::adjusted {

// Restarts the solver from other weights, and returns the lowest local minimum found. `first` is
// the one that the solver is at now. The search ends when a run of starts has found nothing lower,
// or as soon as it has a bound below `enough`. Its random numbers have a fixed seed, so the result
// is a function of the data.
[[nodiscard]] std::optional<Point> restarted(Reweighting& solver, const Design& design,
                                             std::optional<Point> first, double enough);

}  // namespace trunccomp::adjusted
