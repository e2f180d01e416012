#pragma once

// The walk over a batch's trials, which tests, regions and surfaces share.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "batch/trial_source.hpp"
#include "inference/model.hpp"
#include "permutation/assignment_cache.hpp"

namespace trunccomp {

// How to calibrate each trial. All trials have the same seed, so those with equal numbers of
// observed values share their assignments, also from one batch to the next.
struct Resampling {
  std::uint64_t resamples = 0;
  std::uint64_t seed = 0;
  // A test stops once this many assignments are as extreme as the data. With 0 it never does.
  std::uint64_t stop_after = 0;
  AssignmentCache assignments{};
};

struct Batch {
  std::size_t trials = 0;
  std::unique_ptr<TrialSource> source;
  Method method = Method::splrt;
  std::shared_ptr<Resampling> resampling{};  // Null for the plain analysis.
  std::size_t workers = 1;
  // How many trials have been analysed so far. It serves only to show progress.
  mutable std::atomic<std::size_t> finished{0};

  // Whether a trial is more than two samples, and so is analysed through its `Model`.
  [[nodiscard]] bool needs_models() const { return resampling || source->has_covariates(); }
};

// The two walks below share the trials out among threads, each of which makes one worker. `effort`
// is what a trial costs, in plain tests without covariates. The workers write the `statuses`, from
// which the walk removes NO_ATOMS if there is no atom. Both return the batch's first value that
// misses the atom by rounding alone, or NaN.

using TrialWorker = std::function<void(std::size_t index, const BatchTrial& trial)>;
double for_each_trial(const Batch& batch, double effort, Status* statuses,
                      const std::function<TrialWorker()>& make_worker);

// Consecutive trials, at most `full_group` of them, loaded as samples.
struct Group {
  std::size_t first;
  std::span<const Sample> controls;
  std::span<const Sample> treated;

  [[nodiscard]] std::size_t size() const { return controls.size(); }
};

using GroupWorker = std::function<void(const Group& group)>;
double for_each_group(const Batch& batch, double effort, Status* statuses,
                      const std::function<GroupWorker()>& make_worker);

}  // namespace trunccomp
