#include "batch/trial_loop.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace trunccomp {
namespace {

// Tests of this many values take some tenths of a millisecond, several times the cost of starting
// a thread.
constexpr double values_per_block = 1 << 16;

// However small a trial is, testing it takes about as long as reading this many values.
constexpr std::size_t trial_overhead = 200;

// A trial with more patients than this is loaded alone, so that a group takes at most 1 MiB.
constexpr std::size_t most_grouped_patients = 1 << 14;

// Estimates how many times longer a trial's test takes than a plain one without covariates.
double effort_of_test(const Batch& batch) {
  constexpr double with_covariates = 30;
  constexpr double with_clusters = 200;
  constexpr double per_assignment = 0.1;
  const auto assignments = static_cast<double>(batch.resampling ? batch.resampling->resamples : 0);
  if (batch.source->has_clusters()) return with_clusters;
  return (batch.source->has_covariates() ? with_covariates : 1) *
         (1 + per_assignment * assignments);
}

// Analyses the trials from `begin` up to `end`. Returns the first of their values that misses the
// atom by rounding alone, or NaN.
using RangeWorker = std::function<double(std::size_t begin, std::size_t end)>;

class GroupLoader {
 public:
  GroupLoader(const Batch& batch, std::size_t most, GroupWorker worker)
      : most_(most), worker_(std::move(worker)), reader_(batch.source->reader()) {}

  double analyse(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    for (std::size_t first = begin; first < end; first += most_) {
      const std::size_t count = std::min(most_, end - first);
      const std::span controls(samples_[0].data(), count);
      const std::span treated(samples_[1].data(), count);
      const double found = reader_->load(first, controls, treated);
      if (std::isnan(suspect)) suspect = found;
      worker_({first, controls, treated});
    }
    return suspect;
  }

 private:
  std::size_t most_;
  GroupWorker worker_;
  std::unique_ptr<TrialReader> reader_;
  std::array<std::array<Sample, full_group>, 2> samples_;
};

class ModelLoader {
 public:
  ModelLoader(const Batch& batch, const Analysis& analysis)
      : analysis_(&analysis),
        worker_(analysis.of_models()),
        reader_(batch.source->reader()),
        fitter_(batch, analysis.needs_full_models) {}

  double analyse(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    for (std::size_t index = begin; index < end; ++index) {
      checkpoint();
      const BatchTrial trial = reader_->read(index);
      if (std::isnan(suspect)) suspect = trial.near_atom;
      worker_(index, fitter_.fit(trial, analysis_->null ? analysis_->null(index) : Null{}));
    }
    return suspect;
  }

 private:
  const Analysis* analysis_;
  TrialWorker worker_;
  std::unique_ptr<TrialReader> reader_;
  Fitter fitter_;
};

}  // namespace

double for_each_trial(const Batch& batch, const Analysis& analysis, Status* statuses) {
  const bool by_samples = analysis.of_samples && !batch.needs_models();
  const bool is_small = batch.source->most_patients() <= most_grouped_patients;
  const std::size_t group = by_samples && is_small ? full_group : 1;
  const auto make_worker = [&]() -> RangeWorker {
    if (!by_samples)
      return std::bind_front(&ModelLoader::analyse, std::make_shared<ModelLoader>(batch, analysis));
    return std::bind_front(&GroupLoader::analyse,
                           std::make_shared<GroupLoader>(batch, group, analysis.of_samples()));
  };

  const double effort =
      by_samples ? analysis.effort_of_samples : analysis.effort_of_models * effort_of_test(batch);
  const std::size_t values = batch.source->typical_values() + trial_overhead;
  const auto fitting = static_cast<std::size_t>(values_per_block / effort) / values;
  // A block holds whole groups of trials, unless that would leave a thread idle.
  const std::size_t unit = batch.trials < group * batch.workers && fitting < group ? 1 : group;
  const std::size_t block_size = std::max(unit, fitting - fitting % unit);

  std::mutex mutex;
  std::size_t suspect_block = batch.trials;
  double suspect = not_a_number;
  const std::size_t blocks = (batch.trials + block_size - 1) / block_size;
  for_each_block(blocks, batch.workers, [&]() -> BlockWorker {
    return [&, worker = make_worker()](std::size_t block) {
      const std::size_t begin = block * block_size;
      const std::size_t end = std::min(batch.trials, begin + block_size);
      const double found = worker(begin, end);
      batch.finished.fetch_add(end - begin, std::memory_order_relaxed);
      if (std::isnan(found)) return;
      const std::scoped_lock lock(mutex);
      if (block < suspect_block) {
        suspect_block = block;
        suspect = found;
      }
    };
  });
  if (std::isnan(batch.source->atom())) {
    for (Status& flags : std::span(statuses, batch.trials)) flags &= ~status::no_atoms;
  }
  return suspect;
}

}  // namespace trunccomp
