#include "inference/trial.hpp"

#include <algorithm>

namespace trunccomp {
namespace {

std::valarray<bool> copy_of(std::span<const bool> flags) {
  return flags.empty() ? std::valarray<bool>() : std::valarray<bool>(flags.data(), flags.size());
}

std::span<const bool> view_of(const std::valarray<bool>& flags) {
  return flags.size() == 0 ? std::span<const bool>() : std::span(&flags[0], flags.size());
}

// The chosen rows of each of the columns that `values` holds one after another.
template <class Result, class Value>
Result pick(std::span<const Value> values, std::size_t patients,
            std::span<const std::size_t> rows) {
  Result result(values.size() / patients * rows.size());
  std::size_t next = 0;
  for (std::size_t start = 0; start < values.size(); start += patients) {
    for (const std::size_t row : rows) result[next++] = values[start + row];
  }
  return result;
}

}  // namespace

bool TrialView::has_lost() const { return std::ranges::find(lost, true) != lost.end(); }

Trial::Trial(const TrialView& trial)
    : outcome(trial.outcome.begin(), trial.outcome.end()),
      observed(copy_of(trial.observed)),
      treated(copy_of(trial.treated)),
      covariates(trial.covariates.begin(), trial.covariates.end()),
      atom(trial.atom),
      lost(copy_of(trial.lost)),
      cluster(trial.cluster.begin(), trial.cluster.end()),
      has_atom(trial.has_atom),
      level(trial.level.begin(), trial.level.end()),
      levels(trial.levels) {}

Trial::Trial(const TrialView& trial, std::span<const std::size_t> rows)
    : outcome(pick<std::vector<double>>(trial.outcome, trial.patients(), rows)),
      observed(pick<std::valarray<bool>>(trial.observed, trial.patients(), rows)),
      treated(pick<std::valarray<bool>>(trial.treated, trial.patients(), rows)),
      covariates(pick<std::vector<double>>(trial.covariates, trial.patients(), rows)),
      atom(trial.atom),
      lost(pick<std::valarray<bool>>(trial.lost, trial.patients(), rows)),
      cluster(pick<std::vector<std::int64_t>>(trial.cluster, trial.patients(), rows)),
      has_atom(trial.has_atom),
      level(pick<std::vector<std::int64_t>>(trial.level, trial.patients(), rows)),
      levels(trial.levels) {}

TrialView Trial::view() const {
  return {outcome,       view_of(observed), view_of(treated), covariates, atom,
          view_of(lost), cluster,           has_atom,         level,      levels};
}

}  // namespace trunccomp
