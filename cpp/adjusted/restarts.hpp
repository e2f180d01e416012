#pragma once

#include <optional>

#include "adjusted/reweighting.hpp"

namespace trunccomp::adjusted {

// The lowest of `best` and the minima reached from other starting weights. The search ends when a
// run of starts has found nothing lower, or as soon as a minimum is below `enough`. Its random
// numbers have a fixed seed, so the result is a function of the data.
[[nodiscard]] std::optional<Minimum> restarted(const Regression& regression,
                                               std::optional<Minimum> best, double enough);

}  // namespace trunccomp::adjusted
