#pragma once

#include <cstdint>
#include <limits>

#include "inference/permutation_count.hpp"
#include "inference/profile.hpp"

namespace trunccomp {

// Counting ends as soon as either of these many assignments have turned up.
struct Stopping {
  static constexpr std::uint64_t never = std::numeric_limits<std::uint64_t>::max();

  std::uint64_t extreme = never;
  std::uint64_t others = never;
};

// The χ²₁ value whose upper tail is this p-value.
double statistic_with(double pvalue);

// A profile of a difference in means that has the p-value of a permutation test at each value.
class CountedProfile : public Profile {
 public:
  // How many assignments a test has, and whether those are all that there are.
  [[nodiscard]] virtual std::uint64_t assignments() const = 0;
  [[nodiscard]] virtual bool exhaustive() const = 0;

  // The counts of the test of a value: two-sided, or for a `side` of -1 or 1 one-sided. `tried` is
  // 0 if the solver failed for the data.
  [[nodiscard]] virtual PermutationCount count_at(double value, int side,
                                                  Stopping stopping) const = 0;

  Point at(double value) final { return {statistic_with(count_at(value, 0, {}).pvalue())}; }
  [[nodiscard]] bool has_steps() const final { return true; }
};

}  // namespace trunccomp
