#pragma once

// The walk over a batch's trials, which tests, regions and surfaces share.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>

#include "batch/arm.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

struct Batch {
  std::size_t trials = 0;
  std::array<std::unique_ptr<BatchArm>, 2> arms;  // control, treated
  double atom = 0;
  NanPolicy nan_policy = NanPolicy::propagate;
  std::size_t workers = 1;
};

// Analyses the trials from `begin` up to `end`. Returns the first value that `near_atom` finds in
// them, or NaN.
using RangeWorker = std::function<double(std::size_t begin, std::size_t end)>;

// Shares the trials out among threads, each of which makes one worker. `effort` is what a trial
// costs, in tests without covariates. Returns the batch's first value near the atom, or NaN.
double for_each_range(const Batch& batch, double effort,
                      const std::function<RangeWorker()>& make_worker);

// Consecutive trials, loaded.
struct Group {
  std::size_t first;
  std::span<const Sample> controls;
  std::span<const Sample> treated;

  [[nodiscard]] std::size_t size() const { return controls.size(); }
};

// The same walk for analyses of `Sample`s, a group of at most `full_group` trials at a time.
using GroupWorker = std::function<void(const Group& group)>;
double for_each_group(const Batch& batch, double effort,
                      const std::function<GroupWorker()>& make_worker);

}  // namespace trunccomp
