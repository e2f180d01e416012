#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "support/constants.hpp"

namespace trunccomp {

// How the assignments of a permutation test compared with the data.
struct PermutationCount {
  std::uint64_t extreme = 0;  // at least as extreme as the data
  std::uint64_t tried = 0;
  bool exhaustive = false;          // every assignment was tried once, the data's own among them
  std::uint64_t not_converged = 0;  // counted as extreme, which can only raise the p-value

  // Whether no random assignment was extreme, so that more of them could lower the p-value.
  [[nodiscard]] bool is_bound() const { return tried > 0 && extreme == 0 && !exhaustive; }

  // A random sample of assignments has the data's own added to it. It is NaN if none was tried.
  [[nodiscard]] double pvalue() const {
    if (tried == 0) return not_a_number;
    const std::uint64_t own = exhaustive ? 0 : 1;
    return static_cast<double>(std::max<std::uint64_t>(extreme + own, 1)) /
           static_cast<double>(tried + own);
  }

  // The Monte Carlo standard error of the p-value.
  [[nodiscard]] double standard_error() const {
    return exhaustive ? 0 : std::sqrt(pvalue() * (1 - pvalue()) / static_cast<double>(tried));
  }
};

}  // namespace trunccomp
