#include "batch/trial_loop.hpp"

#include <mutex>
#include <utility>

#include "support/parallel.hpp"

namespace trunccomp {
namespace {

// Tests of this many values take some tenths of a millisecond, several times the cost of starting
// a thread.
constexpr double values_per_block = 1 << 16;

// What a test costs beside its values, counted in values.
constexpr std::size_t trial_overhead = 200;

// A trial with more patients than this is loaded alone, so that a group takes at most 1 MiB.
constexpr std::size_t most_grouped_patients = 1 << 14;

std::size_t group_size(const Batch& batch) {
  const std::size_t patients = batch.arms[0]->patients() + batch.arms[1]->patients();
  return patients <= most_grouped_patients ? full_group : 1;
}

class GroupLoader {
 public:
  GroupLoader(const Batch& batch, GroupWorker worker)
      : batch_(batch),
        worker_(std::move(worker)),
        readers_{batch.arms[0]->reader(), batch.arms[1]->reader()} {}

  double analyse(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    const std::size_t most = group_size(batch_);
    for (std::size_t first = begin; first < end; first += most) {
      const std::size_t count = std::min(most, end - first);
      const auto load = [&](std::size_t arm) {
        const std::span samples(samples_[arm].data(), count);
        readers_[arm]->load(first, samples, batch_.atom, batch_.nan_policy);
        return samples;
      };
      const Group group{first, load(0), load(1)};
      worker_(group);
      for (std::size_t i = 0; i < count && std::isnan(suspect); ++i) {
        suspect = near_atom(group.controls[i], group.treated[i], batch_.atom);
      }
    }
    return suspect;
  }

 private:
  const Batch& batch_;
  GroupWorker worker_;
  std::array<std::unique_ptr<OutcomeReader>, 2> readers_;
  std::array<std::array<Sample, full_group>, 2> samples_;
};

}  // namespace

double for_each_range(const Batch& batch, double effort,
                      const std::function<RangeWorker()>& make_worker) {
  const std::size_t values = batch.arms[0]->stored() + batch.arms[1]->stored() + trial_overhead;
  const auto fitting = static_cast<std::size_t>(values_per_block / effort) / values;
  // Whole groups, unless that would leave a thread idle.
  const std::size_t group = group_size(batch);
  const std::size_t unit = batch.trials < group * batch.workers && fitting < group ? 1 : group;
  const std::size_t block_size = std::max(unit, fitting - fitting % unit);

  std::mutex mutex;
  std::size_t suspect_block = batch.trials;
  double suspect = not_a_number;
  const std::size_t blocks = (batch.trials + block_size - 1) / block_size;
  for_each_block(blocks, batch.workers, [&]() -> BlockWorker {
    return [&, worker = make_worker()](std::size_t block) {
      const std::size_t begin = block * block_size;
      const double found = worker(begin, std::min(batch.trials, begin + block_size));
      if (std::isnan(found)) return;
      const std::scoped_lock lock(mutex);
      if (block < suspect_block) {
        suspect_block = block;
        suspect = found;
      }
    };
  });
  return suspect;
}

double for_each_group(const Batch& batch, double effort,
                      const std::function<GroupWorker()>& make_worker) {
  return for_each_range(batch, effort, [&]() -> RangeWorker {
    return std::bind_front(&GroupLoader::analyse,
                           std::make_shared<GroupLoader>(batch, make_worker()));
  });
}

}  // namespace trunccomp
