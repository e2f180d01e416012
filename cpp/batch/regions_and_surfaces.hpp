#pragma once

// Regions and surfaces of a batch. Each trial's status is that of its test of no effect, with
// `not_converged` where a solver failed. Both return the first value that `near_atom` finds, or
// NaN.

#include <span>

#include "batch/trial_loop.hpp"
#include "inference/model.hpp"

namespace trunccomp {

// A row of `points` numbers for each trial. They are NaN unless the data inform both parts.
struct RegionTable {
  double* mean_diff;
  double* log_odds_ratio;
  Status* statuses;
};

double region_batch(const Batch& batch, const Level& level, std::size_t points,
                    const RegionTable& table);

// For each trial, W with a row for each mean difference and a column for each log odds ratio.
struct SurfaceTable {
  std::span<const double> mean_diff;
  std::span<const double> log_odds_ratio;
  double* statistics;
  Status* statuses;
};

double surface_batch(const Batch& batch, const SurfaceTable& table);

}  // namespace trunccomp
