#include "batch/grouped_trials.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

namespace trunccomp {
namespace {

class GroupedTrials final : public TrialSource {
 public:
  // A counting sort of the rows by their trials.
  explicit GroupedTrials(const LongTable& table)
      : table_(table), starts_(table.is_missing.size() + 1), rows_(table.rows.patients()) {
    if (table.trial_of_row.size() != rows_.size() ||
        (!table.strata.empty() && table.strata.size() != rows_.size())) {
      throw std::invalid_argument("every row needs a trial, and a stratum if any row has one");
    }
    for (const std::int64_t trial : table.trial_of_row) {
      if (trial < 0 || std::cmp_greater_equal(trial, table.is_missing.size())) {
        throw std::invalid_argument("a row's trial is out of range");
      }
      ++starts_[static_cast<std::size_t>(trial) + 1];
    }
    most_patients_ = std::ranges::max(starts_);
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<std::size_t> next = starts_;
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      rows_[next[static_cast<std::size_t>(table.trial_of_row[row])]++] = row;
    }
  }

  [[nodiscard]] std::size_t most_patients() const override { return most_patients_; }
  [[nodiscard]] std::size_t typical_values() const override {
    return rows_.size() / table_.is_missing.size();
  }
  [[nodiscard]] bool has_covariates() const override { return !table_.terms->terms.empty(); }
  [[nodiscard]] bool has_clusters() const override { return !table_.rows.cluster.empty(); }
  [[nodiscard]] double atom() const override { return table_.atom; }
  [[nodiscard]] std::unique_ptr<TrialReader> reader() const override {
    return std::make_unique<Reader>(*this);
  }

 private:
  class Reader final : public TrialReader {
   public:
    explicit Reader(const GroupedTrials& all) : all_(all), matrix_(*all.table_.terms) {}

    BatchTrial read(std::size_t trial) override {
      const LongTable& table = all_.table_;
      const std::size_t first = all_.starts_[trial];
      const auto rows = std::span(all_.rows_).subspan(first, all_.starts_[trial + 1] - first);
      Trial& own = trial_.emplace(table.rows, rows);
      TrialView data = own.view();
      BatchTrial result{.observed = count_observed(data)};
      const auto treated = static_cast<std::size_t>(std::ranges::count(data.treated, true));
      if (table.is_missing[trial] || treated == 0 || treated == rows.size()) return result;
      constexpr std::size_t intercept_and_arm = 2;
      if (matrix_.select(rows) + intercept_and_arm > most_model_columns) {
        result.why_no_data = status::inestimable;
        return result;
      }
      matrix_.attach_to(data);
      if (!own.cluster.empty()) compact_codes(own.cluster, "cluster");
      result.data = data;
      if (!table.strata.empty()) {
        strata_.clear();
        for (const std::size_t row : rows) strata_.push_back(table.strata[row]);
        compact_codes(strata_, "stratum");
        result.strata = strata_;
      }
      return result;
    }

   private:
    const GroupedTrials& all_;
    ModelMatrix matrix_;
    std::optional<Trial> trial_;
    std::vector<std::int64_t> strata_;
  };

  LongTable table_;
  std::vector<std::size_t> starts_;  // Trial i has rows_ from starts_[i] up to starts_[i + 1].
  std::vector<std::size_t> rows_;
  std::size_t most_patients_ = 0;
};

}  // namespace

std::unique_ptr<TrialSource> grouped_trials(const LongTable& table) {
  return std::make_unique<GroupedTrials>(table);
}

}  // namespace trunccomp
