#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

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

// Many trials, and how to fit them.
struct Batch {
  std::size_t trials = 0;
  std::unique_ptr<TrialSource> source;
  Method method = Method::splrt;
  std::shared_ptr<Resampling> resampling{};  // Null for the plain analysis.
  std::size_t workers = 1;
  // How many trials have been analysed so far. It serves only to show progress.
  mutable std::atomic<std::size_t> finished{0};

  // Whether each trial needs a `Model`. Otherwise its two arms can be analysed as bare samples.
  [[nodiscard]] bool needs_models() const {
    return resampling || source->has_covariates() || source->has_clusters();
  }
};

}  // namespace trunccomp
