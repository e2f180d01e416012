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

// Preparing the bounds costs about as much as solving this many assignments.
constexpr std::size_t fewest_to_bound = 4;

// A bound may stand in for W1 in a search if its distance from the threshold is at least this many
// times the gap between the two bounds.
constexpr double least_margin_in_widths = 0.5;

// A count that may stop early takes blocks of this size, or of a quarter of what it has taken.
constexpr std::uint64_t smallest_block = 48;

// Starting a thread costs about as much as bounding this many values.
constexpr std::uint64_t values_per_thread = 1 << 19;

using Rows = std::span<const std::size_t>;

// The spread of some rows' outcomes. Any measure would do that does not change when they are
// shifted.
double spread(std::span<const double> outcome, Rows rows) {
  double sum = 0;
  for (const std::size_t row : rows) sum += std::abs(outcome[row] - outcome[rows.front()]);
  return sum / static_cast<double>(rows.size());
}

double threshold_of(double statistic) { return std::max(least_tied(statistic), 0.0); }

// Once the bounds prove its side of the threshold, the nearer of the upper bound and the guess
// stands in for W1, if it also tells roughly how far off W1 is. It understates a margin, which
// makes a search more careful. Otherwise this is NaN.
double rough_guide(double low, double guess, double high, double threshold) {
  const double nearer = low >= threshold ? guess : high;
  const double sign = low >= threshold ? 1 : -1;
  const bool is_clear =
      sign * (nearer - threshold) > least_margin_in_widths * std::abs(high - guess);
  return is_clear ? nearer : not_a_number;
}

// Either may be infinite.
double margin_of(double statistic, double threshold) {
  return statistic == threshold ? 0 : std::sqrt(statistic) - std::sqrt(threshold);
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
    // Clang 14 cannot compile std::ranges::rotate with GCC's library.
    std::rotate(order.begin(), order.begin() + static_cast<std::ptrdiff_t>(zeros), order.end());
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
  rows_.levels = trial.levels;
  if (!trial.level.empty()) {
    for (const std::size_t row : order) rows_.level.push_back(trial.level[row]);
  }
  AssignmentKey key{zeros, size - zeros, plan.resamples, plan.seed, {}};
  if (!plan.strata.empty()) {
    for (const std::size_t row : order) key.strata.push_back(plan.strata[row]);
  }
  assignments_ = cache.find(std::move(key));
}

PermutationCount ShiftedPermutations::count(const Question& question, std::size_t workers) const {
  Comparer own(*this);
  if (std::isnan(own.move_to({question.value}))) return {};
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
    comparer->move_to({question.value});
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

double ShiftedPermutations::Comparer::move_to(Place place) {
  const double shift = place.value * permutations_->scale_;
  if (std::isnan(place.threshold)) {
    statistic_ = permuter_->shift_to(shift);
    threshold_ = threshold_of(statistic_);
  } else {
    permuter_->only_shift_to(shift);
    threshold_ = place.threshold;
  }
  return std::sqrt(threshold_);
}

template <class IsSettled>
void ShiftedPermutations::Comparer::solve_unless(IsSettled is_settled, std::size_t size,
                                                 double threshold) {
  // NOLINTBEGIN(*-member-init): only the entries that are written are read.
  std::array<const MaskWord*, most_masks> masks;
  std::array<std::size_t, most_masks> places;
  std::array<double, most_masks> statistics;
  // NOLINTEND(*-member-init)
  std::size_t open = 0;
  for (std::size_t i = 0; i < size; ++i) {
    masks[open] = masks_[i];
    places[open] = i;
    open += is_settled(i) ? 0 : 1;
  }
  permuter_->solve_each({masks.data(), open}, threshold, {statistics.data(), open});
  for (std::size_t i = 0; i < open; ++i) bounds_.high[places[i]] = statistics[i];
}

void ShiftedPermutations::Comparer::find_margins(std::span<const std::uint64_t> assignments,
                                                 std::span<double> margins) {
  const std::size_t size = assignments.size();
  for (std::size_t i = 0; i < size; ++i) masks_[i] = reader_.mask(assignments[i], i);
  if (size >= fewest_to_bound && !permutations_->is_tiny()) {
    permuter_->bound({masks_.data(), size}, threshold_, bounds_);
    const double threshold = threshold_;
    for (std::size_t i = 0; i < size; ++i) {
      bounds_.high[i] = rough_guide(bounds_.low[i], bounds_.guess[i], bounds_.high[i], threshold);
    }
    solve_unless([&](std::size_t i) { return !std::isnan(bounds_.high[i]); }, size, threshold);
  } else {
    permuter_->solve_each({masks_.data(), size}, threshold_, {bounds_.high, size});
  }
  // Without the comparison, which only an infinite threshold needs, the loop is vectorised.
  if (const double root = std::sqrt(threshold_); std::isfinite(root)) {
    for (std::size_t i = 0; i < size; ++i) margins[i] = std::sqrt(bounds_.high[i]) - root;
  } else {
    for (std::size_t i = 0; i < size; ++i) margins[i] = margin_of(bounds_.high[i], threshold_);
  }
  permutations_->solved_.fetch_add(size, std::memory_order_relaxed);
}

// NOLINTBEGIN(*-member-init): only the entries that are written are read.
void ShiftedPermutations::Comparer::try_thresholds(std::span<Place> places) {
  if (own_mask_.empty()) {
    own_mask_.resize(words_for(permutations_->rows()));
    pack_labels(permutations_->rows_.labels, own_mask_.data());
  }
  std::array<ShiftedAssignment, most_masks> problems;
  std::array<double, most_masks> statistics;
  const std::size_t size = places.size();
  for (std::size_t i = 0; i < size; ++i) {
    problems[i] = {own_mask_.data(), places[i].value * permutations_->scale_, not_a_number};
  }
  permuter_->solve_shifted({problems.data(), size}, {statistics.data(), size});
  for (std::size_t i = 0; i < size; ++i) places[i].threshold = threshold_of(statistics[i]);
}

void ShiftedPermutations::Comparer::try_margins(std::span<const Placed> assignments,
                                                std::span<double> margins) {
  std::array<ShiftedAssignment, most_masks> problems;
  const std::size_t size = assignments.size();
  for (std::size_t i = 0; i < size; ++i) {
    const auto& [assignment, place] = assignments[i];
    problems[i] = {reader_.mask(assignment, i), place->value * permutations_->scale_,
                   place->threshold};
  }
  permuter_->solve_shifted({problems.data(), size}, margins);
  for (std::size_t i = 0; i < size; ++i) {
    margins[i] = margin_of(margins[i], problems[i].threshold);
  }
  permutations_->solved_.fetch_add(size, std::memory_order_relaxed);
}
// NOLINTEND(*-member-init)

bool ShiftedPermutations::Comparer::add(const Question& question, std::uint64_t first,
                                        std::size_t size, PermutationCount& count) {
  // If the data lie against the claimed direction, so must an assignment, and by more than a tie,
  // in order not to be extreme.
  const bool is_against =
      question.side != 0 && (question.side * question.excess < 0 || threshold_ == 0);
  const double threshold = is_against ? greatest_tied(statistic_) : threshold_;
  const double claimed = question.side * permutations_->scale_;

  for (std::size_t i = 0; i < size; ++i) masks_[i] = reader_.mask(first + i, i);
  permuter_->bound({masks_.data(), size}, threshold, bounds_);
  const auto is_on_one_side = [&](std::size_t i) {
    return (bounds_.low[i] >= threshold) != (bounds_.high[i] < threshold);
  };
  solve_unless(is_on_one_side, size, threshold);
  PermutationCount sum = count;  // A local copy can stay in registers.
  bool stops = false;
  for (std::size_t i = 0; i < size && !stops; ++i) {
    bool reaches = bounds_.high[i] >= threshold;
    const bool failed = std::isnan(bounds_.high[i]);
    sum.not_converged += failed ? 1 : 0;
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
