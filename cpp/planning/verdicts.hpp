#pragma once

// Whether each of a batch's trials rejects no effect. A verdict often takes far less work than a
// p-value does.

#include <cstdint>
#include <vector>

#include "batch/batch.hpp"

namespace trunccomp {

enum class PlannedTest : std::uint8_t { splrt, lrt, wilcoxon, t, splrt_permutation };

struct VerdictRequest {
  // A batch that needs models has one test, which is its own joint test.
  std::vector<PlannedTest> tests;
  // A test rejects where its p-value is at most this.
  double alpha = 0;
  // The permutation test takes this many resamples, and first_seed + i as the seed of trial i.
  std::uint64_t resamples = 0;
  std::uint64_t first_seed = 0;
  // The contrasts that must all favour the treatment, and 1 or -1 as a higher or a lower outcome is
  // better. For the odds and the risks, the atom is bad.
  std::vector<Contrast> favouring{};
  int better_side = 1;
};

// Each has a row for each test and a column for each trial.
struct VerdictTable {
  bool* rejected;
  Status* statuses;
  // These two are of the patients that the test saw: t and Wilcoxon's test leave out the lost
  // survivors. An estimate that is NaN favours neither arm.
  double* combined_diff;
  bool* favours_treatment;
};

void verdict_batch(const Batch& batch, const VerdictRequest& request, const VerdictTable& table);

}  // namespace trunccomp
