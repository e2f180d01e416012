#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "calibration/shifted_permutations.hpp"
#include "inference/profile.hpp"

namespace trunccomp {

// The side of the estimate to search, and how far: the count is taken as constant beyond `reach`.
struct Outwards {
  int side;
  double reach;
  double first_level;  // of the plain W1, a little short of where the least count is expected
};

// For each of the counts, which ascend from 1, the outermost δ at which that many assignments are
// at least as extreme as the data: infinite if there is no end, and NaN if a solver failed. The
// plain profile only guides the search.
std::vector<double> outermost(const ShiftedPermutations& permutations, Profile& plain,
                              const Outwards& outwards, std::span<const std::uint64_t> counts,
                              std::size_t workers);

}  // namespace trunccomp
