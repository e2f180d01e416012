#pragma once

// Puts a block of simulated trials to several tests, and counts how often each rejects.

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "inference/profile.hpp"
#include "inference/status.hpp"

namespace trunccomp {

enum class PlannedTest : std::uint8_t { splrt, lrt, wilcoxon, t, splrt_permutation };

// One arm of every trial in a block. Trial i has the next counts[i] of the values, and its other
// patients are atoms. So are the values that equal the atom. A NaN is a lost survivor.
struct ArmDraws {
  std::size_t patients = 0;
  std::span<const std::int64_t> counts;
  std::span<const double> values;
};

// A test rejects where its p-value is at most alpha, so where its statistic reaches these.
struct RejectionRule {
  double alpha = 0;
  std::uint64_t resamples = 0;
  double normal = 0;
  std::array<double, 2> chi_square{};  // for 1 and 2 degrees of freedom
  Interval t;  // holds Welch's critical value, whatever his degrees of freedom are
};

struct Tally {
  std::int64_t rejected = 0;
  std::int64_t flagged = 0;
  Status status = status::ok;  // every flag that came up
  std::int64_t lower = 0;      // rejections in which the combined difference was negative
  std::int64_t higher = 0;     // and those in which it was positive
};

// A t statistic within the rule's interval. It counts as not rejected, and needs its p-value.
struct CloseCall {
  double statistic = 0;
  double df = 0;
};

struct Rejections {
  std::vector<Tally> tallies;  // one for each test
  std::vector<CloseCall> close_calls;
};

// Trial i is permuted with the seed first_seed + i. Throws std::invalid_argument if the counts do
// not fit the values.
Rejections tally_rejections(std::span<const PlannedTest> tests, const ArmDraws& control,
                            const ArmDraws& treated, double atom, const RejectionRule& rule,
                            std::uint64_t first_seed);

}  // namespace trunccomp
