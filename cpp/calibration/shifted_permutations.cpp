#include "calibration/shifted_permutations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "models/factory.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace trunccomp {
namespace {

// From this many rows, one solve takes long enough to need a checkpoint.
constexpr std::size_t rows_for_checkpoints = 10'000;

// Preparing the bounds costs about as much as solving this many assignments.
constexpr std::size_t fewest_to_bound = 4;

// A count that may stop early takes blocks of this size, or of a quarter of what it has taken.
constexpr std::uint64_t smallest_block = 48;

// Starting a thread costs about as much as bounding this many values.
constexpr std::uint64_t values_per_thread = 1 << 19;

using Rows = std::span<const std::size_t>;

// Any measure would do that a shift leaves alone.
double spread(std::span<const double> outcome, Rows rows) {
  double sum = 0;
  for (const std::size_t row : rows) sum += std::abs(outcome[row] - outcome[rows.front()]);
  return sum / static_cast<double>(rows.size());
}

}  // namespace

ShiftedPermutations::ShiftedPermutations(Method method, const TrialView& trial,
                                         const PermutationPlan& plan, AssignmentCache& cache)
    : method_(method) {
  const std::size_t patients = trial.patients();
  std::vector<std::size_t> order(patients + 1);
  std::size_t size = 0;
  std::size_t zeros = 0;  // how many rows have label 0
  for (const bool treated : {false, true}) {
    zeros = size;
    // Writing every row and advancing past some avoids a branch that no CPU could predict.
    for (std::size_t row = 0; row < patients; ++row) {
      order[size] = row;
      size += static_cast<std::size_t>(trial.has_value(row)) &
              static_cast<std::size_t>(trial.treated[row] == treated);
    }
  }
  order.resize(size);
  const double control_spread = spread(trial.outcome, Rows(order).first(zeros));
  const double treated_spread = spread(trial.outcome, Rows(order).subspan(zeros));
  scale_ = unit_scale(std::max(control_spread, treated_spread));
  if (control_spread > treated_spread) {
    std::ranges::rotate(order, order.begin() + static_cast<std::ptrdiff_t>(zeros));
    zeros = size - zeros;
    scale_ = -scale_;
  }

  rows_.labels.resize(size, 1);
  std::fill_n(rows_.labels.begin(), zeros, 0);
  rows_.values.resize(size);
  const double origin = trial.outcome[order.front()];
  for (std::size_t i = 0; i < size; ++i) {
    rows_.values[i] = (trial.outcome[order[i]] - origin) * std::abs(scale_);
  }
  for (std::size_t start = 0; start < trial.covariates.size(); start += patients) {
    for (const std::size_t row : order) rows_.covariates.push_back(trial.covariates[start + row]);
  }
  AssignmentKey key{zeros, size - zeros, plan.resamples, plan.seed, {}};
  if (!plan.strata.empty()) {
    for (const std::size_t row : order) key.strata.push_back(plan.strata[row]);
  }
  assignments_ = cache.find(std::move(key));
}

PermutationCount ShiftedPermutations::count(const Question& question, std::size_t workers) const {
  Comparer own(*this);
  if (std::isnan(own.move_to(question.value))) return {};
  PermutationCount total{.exhaustive = exhaustive()};
  const bool may_stop = question.stopping.extreme < size() || question.stopping.others < size();
  workers = std::min<std::uint64_t>(workers, size() * rows() / values_per_thread);
  if (may_stop || workers <= 1) {
    while (total.tried < size()) {
      const std::uint64_t wanted = may_stop ? std::max(smallest_block, total.tried / 4) : size();
      const auto block = std::min<std::uint64_t>({wanted, most_masks, size() - total.tried});
      if (own.add(question, total.tried, block, total)) break;
      checkpoint();
    }
    return total;
  }

  std::mutex mutex;
  for_each_block((size() + most_masks - 1) / most_masks, workers, [&]() -> BlockWorker {
    const auto comparer = std::make_shared<Comparer>(*this);
    comparer->move_to(question.value);
    return [&, comparer](std::size_t block) {
      const std::uint64_t first = block * most_masks;
      PermutationCount part;
      comparer->add(question, first, std::min<std::uint64_t>(most_masks, size() - first), part);
      const std::scoped_lock lock(mutex);
      total.tried += part.tried;
      total.extreme += part.extreme;
      total.not_converged += part.not_converged;
    };
  });
  return total;
}

// NOLINTNEXTLINE(*-member-init): the masks and the bounds are written before they are read.
ShiftedPermutations::Comparer::Comparer(const ShiftedPermutations& permutations)
    : permutations_(&permutations),
      reader_(*permutations.assignments_, most_masks),
      permuter_(make_permuter(permutations.method_, permutations.rows_)) {}

double ShiftedPermutations::Comparer::move_to(double value) {
  statistic_ = permuter_->shift_to(value * permutations_->scale_);
  threshold_ = std::max(least_tied(statistic_), 0.0);
  return std::sqrt(threshold_);
}

void ShiftedPermutations::Comparer::bound(std::size_t size, double threshold) {
  permuter_->bound({masks_.data(), size}, threshold, bounds_);
}

void ShiftedPermutations::Comparer::find_margins(std::span<const std::uint64_t> assignments,
                                                 std::span<double> margins) {
  const std::size_t size = assignments.size();
  for (std::size_t i = 0; i < size; ++i) masks_[i] = reader_.mask(assignments[i], i);
  const bool has_bounds = size >= fewest_to_bound && !permutations_->is_tiny();
  if (has_bounds) bound(size, threshold_);
  const double root = std::sqrt(threshold_);
  for (std::size_t i = 0; i < size; ++i) {
    // A bound stands in for W1 only if it also tells roughly how far W1 is from the threshold.
    double statistic = has_bounds ? bounds_.high[i] : not_a_number;
    if (!has_bounds || !(2 * (statistic - bounds_.low[i]) < std::abs(statistic - threshold_))) {
      if (permutations_->rows() >= rows_for_checkpoints) checkpoint();
      statistic = permuter_->solve(masks_[i], threshold_);
    }
    margins[i] = statistic == threshold_ ? 0 : std::sqrt(statistic) - root;
  }
  permutations_->solved_.fetch_add(size, std::memory_order_relaxed);
}

bool ShiftedPermutations::Comparer::add(const Question& question, std::uint64_t first,
                                        std::size_t size, PermutationCount& count) {
  // If the data lie against the claimed direction, so must an assignment, and by more than a tie,
  // in order not to be extreme.
  const bool is_against =
      question.side != 0 && (question.side * question.excess < 0 || threshold_ == 0);
  const double threshold = is_against ? greatest_tied(statistic_) : threshold_;
  const double claimed = question.side * permutations_->scale_;

  for (std::size_t i = 0; i < size; ++i) masks_[i] = reader_.mask(first + i, i);
  bound(size, threshold);
  PermutationCount sum = count;  // A local copy can stay in registers.
  bool stops = false;
  for (std::size_t i = 0; i < size && !stops; ++i) {
    bool reaches = bounds_.low[i] >= threshold;
    bool failed = false;
    if (reaches == (bounds_.high[i] < threshold)) [[unlikely]] {
      if (permutations_->rows() >= rows_for_checkpoints) checkpoint();
      const double statistic = permuter_->solve(masks_[i], threshold);
      reaches = statistic >= threshold;
      failed = std::isnan(statistic);
      sum.not_converged += failed ? 1 : 0;
    }
    if (question.side != 0) {
      const bool as_claimed = claimed * bounds_.direction[i] > 0;
      reaches =
          is_against ? as_claimed || !reaches || std::isinf(threshold) : as_claimed && reaches;
    }
    sum.extreme += static_cast<std::uint64_t>(reaches) | static_cast<std::uint64_t>(failed);
    ++sum.tried;
    stops = sum.extreme >= question.stopping.extreme ||
            sum.tried - sum.extreme >= question.stopping.others;
  }
  permutations_->solved_.fetch_add(sum.tried - count.tried, std::memory_order_relaxed);
  count = sum;
  return stops;
}

}  // namespace trunccomp
