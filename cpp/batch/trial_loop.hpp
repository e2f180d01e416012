#pragma once

// The one loop over many trials. Arrays, sparse matrices, long tables and simulated trials are its
// sources, and tests, regions, surfaces and planning's verdicts are its analyses.

#include <cstddef>
#include <functional>
#include <span>

#include "batch/array.hpp"
#include "batch/batch.hpp"
#include "batch/fitter.hpp"

namespace trunccomp {

// Consecutive trials, at most `full_group` of them, loaded as samples.
struct Group {
  std::size_t first;
  std::span<const Sample> controls;
  std::span<const Sample> treated;

  [[nodiscard]] std::size_t size() const { return controls.size(); }
};

using TrialWorker = std::function<void(std::size_t index, const FittedTrial& trial)>;
using GroupWorker = std::function<void(const Group& group)>;

// What to do with each trial. `of_models` and `of_samples` make a worker, once for each thread. An
// effort is the analysis's cost for one trial, as a multiple of the cost of that trial's test. It
// sets how many trials a thread takes at a time.
struct Analysis {
  std::function<TrialWorker()> of_models;
  double effort_of_models = 1;

  // A shortcut to the same numbers for trials without covariates, clusters or calibration. It may
  // be empty.
  std::function<GroupWorker()> of_samples{};
  double effort_of_samples = 1;

  // The null hypothesis that each trial's model is made with. If empty, it is that of no effect.
  std::function<Null(std::size_t index)> null{};

  // Whether the workers need intervals, standard errors or further contrasts. Only a full model has
  // those, so the shortcut of adjusted/regular_model.hpp would save nothing.
  bool needs_full_models = false;
};

// Shares the trials out among threads. The workers write the `statuses`, from which the loop
// removes NO_ATOMS if there is no atom. Returns the batch's first value that misses the atom by
// rounding alone, or NaN.
double for_each_trial(const Batch& batch, const Analysis& analysis, Status* statuses);

}  // namespace trunccomp
