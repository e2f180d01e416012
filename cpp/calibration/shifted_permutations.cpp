#include "calibration/shifted_permutations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <valarray>

#include "models/factory.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// From this many rows, a block of assignments takes long enough to need checkpoints inside it.
constexpr std::size_t many_rows = 10'000;

// Of scaled values, with ample room: to take a regular δ for singular only costs time.
constexpr double shift_rounding = 1e-9;

using Rows = std::vector<std::size_t>;

// Any measure would do that a shift leaves alone.
double spread(std::span<const double> outcome, const Rows& rows) {
  double sum = 0;
  for (const std::size_t row : rows) sum += std::abs(outcome[row] - outcome[rows.front()]);
  return sum / static_cast<double>(rows.size());
}

// Each distinct value, with how often it comes.
std::vector<std::pair<double, std::size_t>> tally(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  std::vector<std::pair<double, std::size_t>> counts;
  for (const double value : sorted) {
    if (counts.empty() || counts.back().first != value) counts.emplace_back(value, 0);
    ++counts.back().second;
  }
  return counts;
}

// The differences between a value of each arm that, between them, have as many rows as an arm.
std::vector<double> singular_shifts(std::span<const double> fixed, std::span<const double> moved) {
  const std::array counts{tally(fixed), tally(moved)};
  const std::size_t smaller_arm = std::min(fixed.size(), moved.size());
  std::vector<double> shifts;
  for (std::size_t arm = 0; arm < 2; ++arm) {
    for (const auto& [value, count] : counts.at(arm)) {
      if (2 * count < smaller_arm) continue;
      for (const auto& [other, other_count] : counts.at(1 - arm)) {
        if (count + other_count < smaller_arm) continue;
        shifts.push_back(arm == 0 ? other - value : value - other);
      }
    }
  }
  std::ranges::sort(shifts);
  return shifts;
}

}  // namespace

Shuffles::Shuffles(Method method, const TrialView& trial, const PermutationPlan& plan)
    : method_(method), seed_(plan.seed) {
  const std::size_t patients = trial.outcome.size();
  std::array<Rows, 2> arms;
  for (std::size_t row = 0; row < patients; ++row) {
    if (trial.has_value(row)) arms.at(trial.treated[row] ? 1 : 0).push_back(row);
  }
  const double control_spread = spread(trial.outcome, arms[0]);
  const double treated_spread = spread(trial.outcome, arms[1]);
  scale_ = unit_scale(std::max(control_spread, treated_spread));
  if (control_spread > treated_spread) {
    std::swap(arms[0], arms[1]);
    scale_ = -scale_;
  }

  Rows order = arms[0];
  order.insert(order.end(), arms[1].begin(), arms[1].end());
  labels_.resize(arms[0].size(), 0);
  labels_.resize(order.size(), 1);
  for (const std::size_t row : order) {
    values_.push_back((trial.outcome[row] - trial.outcome[order.front()]) * std::abs(scale_));
    if (!plan.strata.empty()) strata_.push_back(plan.strata[row]);
  }
  for (std::size_t start = 0; start < trial.covariates.size(); start += patients) {
    for (const std::size_t row : order) covariates_.push_back(trial.covariates[start + row]);
  }
  const std::span<const double> values = values_;
  singular_ = singular_shifts(values.first(arms[0].size()), values.last(arms[1].size()));

  const auto all = Assignments(labels_, strata_).count(plan.resamples);
  size_ = all.value_or(plan.resamples);
  exhaustive_ = all.has_value();
}

bool Shuffles::is_singular(double value) const {
  const double shift = value * scale_;
  const double rounding = shift_rounding * (1 + std::abs(shift));
  const auto next = std::ranges::lower_bound(singular_, shift - rounding);
  return next != singular_.end() && *next <= shift + rounding;
}

std::unique_ptr<Model> Shuffles::model_at(double value) const {
  std::vector<double> shifted = values_;
  for (std::size_t i = 0; i < rows(); ++i) shifted[i] -= labels_[i] != 0 ? value * scale_ : 0;
  const std::valarray<bool> observed(true, rows());
  std::valarray<bool> treated(rows());
  std::ranges::copy(labels_, std::begin(treated));
  return make_model(method_, {shifted, {&observed[0], rows()}, {&treated[0], rows()}, covariates_});
}

Shuffles::Judge::Judge(const Shuffles& shuffles)
    : shuffles_(&shuffles), assignments_(shuffles.labels_, shuffles.strata_) {}

double Shuffles::Judge::move_to(double value) {
  relabelling_.reset();
  model_ = shuffles_->model_at(value);
  relabelling_ = model_->relabelling();
  threshold_ = std::max(least_tied(model_->test().statistic_mean), 0.0);
  return std::sqrt(threshold_);
}

double Shuffles::Judge::lead(std::uint64_t assignment) {
  if (shuffles_->rows() >= many_rows) checkpoint();
  Random random(shuffles_->seed_, assignment);
  assignments_.forget_draws();
  const Labels& labels =
      shuffles_->exhaustive_ ? assignments_.at(assignment) : assignments_.draw(random);
  const double statistic = relabelling_->settle_mean(labels, threshold_);
  return statistic == threshold_ ? 0 : std::sqrt(statistic) - std::sqrt(threshold_);
}

}  // namespace trunccomp
