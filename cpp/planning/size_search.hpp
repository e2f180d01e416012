#pragma once

// Finds where a power curve reaches a target, when the curve is known only with noise.
//
// The size doubles until it reaches the target, and bisection narrows that bracket. A line through
// the probits of the nearby powers then proposes a size, so that no single lucky simulation
// decides. From there the size steps up until its own simulated power reaches the target.

#include <cstdint>
#include <functional>
#include <optional>

#include "support/constants.hpp"

namespace trunccomp {

// The share of so many simulated trials of size n that reject. What it throws ends the search.
using SimulatePower = std::function<double(std::int64_t n, std::int64_t replicates)>;

struct SizeGoal {
  double target;            // The power, between 0 and 1.
  std::int64_t replicates;  // The most trials to simulate at one size.
  std::int64_t smallest;    // At least 1, and at most `largest`.
  std::int64_t largest;
};

struct FoundSize {
  // Empty if the largest size falls short.
  std::optional<std::int64_t> n;
  // NaN if no line could be fitted.
  double standard_error = not_a_number;
  // How many trials were last simulated at that size, or else at the largest.
  std::int64_t replicates = 0;
};

FoundSize search_size(const SimulatePower& simulate, const SizeGoal& goal);

}  // namespace trunccomp
