#pragma once

// Puts a block of simulated trials to each test at each look, and counts the rejections. For each
// test, a trial runs until its first rejection.

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "planning/simulated_trials.hpp"
#include "planning/verdicts.hpp"

namespace trunccomp {

struct TestAtLook {
  // It is ignored for a user's own test.
  PlannedTest test = PlannedTest::splrt;
  // It is null unless this is a joint test that is calibrated.
  std::shared_ptr<Resampling> resampling{};
  // Each trial's p-value by a user's own test. They are empty for any other test.
  std::span<const double> own_pvalues{};
};

struct PlannedLook {
  Look seen{};
  double level = 0;
  // Every look has the same tests, in the same order.
  std::vector<TestAtLook> tests;
};

struct TallyRequest {
  // The last is the final analysis.
  std::vector<PlannedLook> looks;
  // Whether the joint tests allow for the baseline, the sites or the clusters.
  bool adjusts = false;
  // Whether the other counts may be left incomplete, which spares many calibrations at looks.
  bool counts_only_successes = false;
  // These three are as in a `VerdictRequest`.
  std::uint64_t resamples = 0;
  std::vector<Contrast> favouring{};
  int better_side = 1;
};

// The counts of trials for one test.
struct TestTally {
  std::int64_t rejected = 0;
  // The rejections that favour the treatment, and those in which it has the lower combined mean.
  std::int64_t successes = 0;
  std::int64_t lower = 0;
  // The trials that had a flag while they ran, and all such flags.
  std::int64_t flagged = 0;
  Status flags = status::ok;
  // The trials for which a user's own test returned exactly 0 or 1 at every look.
  std::int64_t zero_or_one = 0;
  // The rejections at each interim look.
  std::vector<std::int64_t> stopped{};
};

// Throws std::invalid_argument if the looks, the tests and the block do not fit each other.
std::vector<TestTally> tally_block(const SimulatedBlock& block, const TallyRequest& request);

}  // namespace trunccomp
