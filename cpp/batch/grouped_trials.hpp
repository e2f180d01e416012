#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "batch/trial_source.hpp"
#include "inference/model_terms.hpp"

namespace trunccomp {

// The rows of many trials in one table, in any order. The arrays must outlive the source.
struct LongTable {
  TrialView rows;  // Without covariates, which `terms` has.
  const ModelTerms* terms;
  // For each row, its trial's number from 0.
  std::span<const std::int64_t> trial_of_row;
  // For each trial, whether a missing value makes all of its results NaN.
  std::span<const bool> is_missing;
  // For each row, the code of its stratum. It may be empty.
  std::span<const std::int64_t> strata;
  // NaN if there is no atom.
  double atom;
};

// A trial's rows keep their order. Throws std::invalid_argument if the arrays do not fit together.
std::unique_ptr<TrialSource> grouped_trials(const LongTable& table);

}  // namespace trunccomp
