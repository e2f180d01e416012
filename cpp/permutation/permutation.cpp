#include "permutation/permutation.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>

#include "permutation/assignments.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "support/tails.hpp"

namespace trunccomp {
namespace {

// Each block has its own random stream. Changing the size changes what a seed gives.
constexpr std::uint64_t block_size = 128;

// From this many patients, a block takes long enough to need checkpoints inside it.
constexpr std::size_t many_patients = 10'000;

// Assignments are ranked by their χ² p-values, so that those with fewer degrees of freedom compare
// fairly. These are the values of W whose p-value is the data's.
Thresholds as_extreme_as(const Test& data) {
  const double least = least_tied(data.statistic());
  if (data.df == 0 || !(least > 0)) return {0, 0, 0};
  if (data.df == 1) return {infinity, least, on_two_df(least)};
  return {infinity, on_one_df(least), least};
}

// Compares assignments with the data, one after another, on one thread.
class ExtremeCounter {
 public:
  ExtremeCounter(const Model& model, const PermutationPlan& plan)
      : relabelling_(model.relabelling()),
        assignments_(model.labels(), plan.strata),
        seed_(plan.seed),
        random_(plan.seed, 0),
        thresholds_(as_extreme_as(model.test())) {
    const auto all = assignments_.count(plan.resamples);
    total_ = {.tried = all.value_or(plan.resamples), .exhaustive = all.has_value()};
  }

  [[nodiscard]] const PermutationCount& total() const { return total_; }

  // Within a block, positions must come in order.
  void judge(std::uint64_t position) {
    if (position % block_size == 0) {
      random_ = Random(seed_, position / block_size);
      assignments_.forget_draws();
    }
    const Labels& labels =
        total_.exhaustive ? assignments_.at(position) : assignments_.draw(random_);
    if (labels.size() >= many_patients) checkpoint();
    const Reach reach = relabelling_->reaches(labels, thresholds_);
    if (reach == Reach::not_converged) ++total_.not_converged;
    if (reach != Reach::below) ++total_.extreme;
  }

  void clear_counts() { total_.extreme = total_.not_converged = 0; }

 private:
  std::unique_ptr<Relabelling> relabelling_;
  Assignments assignments_;
  std::uint64_t seed_;
  Random random_;
  Thresholds thresholds_;
  PermutationCount total_;
};

}  // namespace

PermutationCount permute(const Model& model, const PermutationPlan& plan, std::size_t workers) {
  PermutationCount count = ExtremeCounter(model, plan).total();
  std::atomic<std::uint64_t> extreme{0};
  std::atomic<std::uint64_t> not_converged{0};
  for_each_block((count.tried + block_size - 1) / block_size, workers, [&]() -> BlockWorker {
    return [&, judge = std::make_shared<ExtremeCounter>(model, plan)](std::size_t block) {
      judge->clear_counts();
      const std::uint64_t end = std::min(count.tried, (block + 1) * block_size);
      for (std::uint64_t i = block * block_size; i < end; ++i) judge->judge(i);
      extreme += judge->total().extreme;
      not_converged += judge->total().not_converged;
    };
  });
  count.extreme = extreme;
  count.not_converged = not_converged;
  return count;
}

bool permutation_rejects(const Model& model, std::uint64_t resamples, double alpha,
                         std::uint64_t seed) {
  ExtremeCounter judge(model, {.strata = {}, .resamples = resamples, .seed = seed});
  const PermutationCount& count = judge.total();
  const auto rejects = [&](std::uint64_t extreme) {
    return PermutationCount{extreme, count.tried, count.exhaustive}.pvalue() <= alpha;
  };
  for (std::uint64_t i = 0; i < count.tried; ++i) {
    if (rejects(count.extreme) == rejects(count.extreme + count.tried - i)) break;
    if (i % block_size == 0) checkpoint();
    judge.judge(i);
  }
  return rejects(count.extreme);
}

}  // namespace trunccomp
