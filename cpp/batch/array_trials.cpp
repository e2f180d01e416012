#include "batch/array_trials.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <utility>
#include <valarray>
#include <vector>

namespace trunccomp {
namespace {

std::size_t columns_of(const ArmArrays& arrays) {
  return arrays.covariates ? arrays.covariates->front().own_axis(1).size : 0;
}

// Copies one column of one trial, for both arms, and returns the end of the copy.
template <class Number>
Number* copy_column(const std::array<BatchArray, 2>& arms, std::size_t trial,
                    std::optional<std::ptrdiff_t> column, Number* next) {
  for (const BatchArray& arm : arms) {
    const auto [patients, stride] = arm.own_axis(0);
    const std::byte* const first = arm.at(trial) + (column ? *column * arm.own_axis(1).stride : 0);
    for (std::ptrdiff_t i = 0; std::cmp_less(i, patients); ++i) {
      std::memcpy(next++, first + i * stride, sizeof(Number));
    }
  }
  return next;
}

class ArrayReader final : public TrialReader {
 public:
  explicit ArrayReader(const ArmArrays& arrays)
      : arrays_(arrays),
        readers_{arrays.outcomes[0]->reader(), arrays.outcomes[1]->reader()},
        controls_(arrays.outcomes[0]->patients()),
        patients_(controls_ + arrays.outcomes[1]->patients()),
        columns_(columns_of(arrays)) {}

  // The arms are loaded straight into samples, unless lost survivors have to be given values first.
  double load(std::size_t first, std::span<Sample> controls, std::span<Sample> treated) override {
    if (arrays_.lost_values) return TrialReader::load(first, controls, treated);
    const NanPolicy missing = arrays_.omits_missing ? NanPolicy::omit : NanPolicy::propagate;
    const NanPolicy policy = arrays_.has_lost ? NanPolicy::lost : missing;
    readers_[0]->load(first, controls, arrays_.atom, policy);
    readers_[1]->load(first, treated, arrays_.atom, policy);
    double suspect = not_a_number;
    for (std::size_t i = 0; i < controls.size() && std::isnan(suspect); ++i) {
      suspect = near_atom(controls[i], treated[i], arrays_.atom);
    }
    return suspect;
  }

  BatchTrial read(std::size_t trial) override {
    const bool has_blanks = read_outcomes(trial);
    BatchTrial result{.observed = {samples_[0].observed(), samples_[1].observed()},
                      .has_same_design = holds_shared_design_,
                      .near_atom = near_atom(samples_[0], samples_[1], arrays_.atom)};
    if (!holds_shared_design_) read_design(trial);
    if (arrays_.strata) {
      strata_.resize(patients_);
      copy_column(*arrays_.strata, trial, std::nullopt, strata_.data());
    }
    if (arrays_.cluster) {
      cluster_.resize(patients_);
      copy_column(*arrays_.cluster, trial, std::nullopt, cluster_.data());
    }
    const bool lacks_cluster = arrays_.cluster && std::ranges::min(cluster_) < 0;
    if ((has_blanks && !arrays_.has_lost) || covariates_have_nan_ || lacks_cluster) {
      result.has_same_design = holds_shared_design_ = false;
      if (!arrays_.omits_missing || !drop_incomplete_rows()) return result;
    }
    if (arrays_.strata) compact_codes(strata_, "stratum");
    if (arrays_.cluster) compact_codes(cluster_, "cluster");
    result.strata = strata_;

    const auto outcomes = std::span(outcomes_).first(rows_);
    std::ranges::transform(outcomes, std::begin(observed_),
                           [atom = arrays_.atom](double value) { return value != atom; });
    TrialView& data = result.data.emplace(TrialView{outcomes,
                                                    {&observed_[0], rows_},
                                                    {&treated_[0], rows_},
                                                    {covariates_.data(), rows_ * columns_},
                                                    atom_value(arrays_.atom)});
    data.cluster = cluster_;
    if (has_blanks && arrays_.has_lost) data.lost = mark_or_fill_lost();
    if (has_blanks || rows_ < patients_) result.observed = count_observed(data);
    return result;
  }

 private:
  // Returns whether any outcome is NaN.
  bool read_outcomes(std::size_t trial) {
    // The arrays are made here and not sooner, as a sparse batch that is only loaded needs none.
    if (outcomes_.empty()) {
      outcomes_.resize(patients_);
      covariates_.resize(patients_ * columns_);
      for (auto* flags : {&observed_, &treated_, &lost_}) *flags = std::valarray<bool>(patients_);
    }
    for (std::size_t arm = 0; arm < 2; ++arm) {
      const View stored = readers_[arm]->outcomes(trial);
      samples_[arm].load(stored, arrays_.atom, NanPolicy::omit);
      stored.copy_to(&outcomes_[arm * controls_], arrays_.atom);
    }
    return samples_[0].patients() + samples_[1].patients() < patients_;
  }

  void read_design(std::size_t trial) {
    rows_ = patients_;
    for (std::size_t i = 0; i < rows_; ++i) treated_[i] = i >= controls_;
    holds_shared_design_ = true;
    if (!arrays_.covariates) return;
    double* next = covariates_.data();
    for (std::ptrdiff_t j = 0; std::cmp_less(j, columns_); ++j) {
      next = copy_column(*arrays_.covariates, trial, j, next);
    }
    covariates_have_nan_ = false;
    for (const double value : covariates_) {
      if (std::isfinite(value)) continue;
      if (std::isinf(value)) {
        throw std::domain_error("a covariate is infinite. Code a missing value as NaN");
      }
      covariates_have_nan_ = true;
    }
    holds_shared_design_ = std::ranges::all_of(*arrays_.covariates, &BatchArray::is_shared);
  }

  // Returns whether both arms have a patient left.
  bool drop_incomplete_rows() {
    kept_.clear();
    for (std::size_t i = 0; i < patients_; ++i) {
      bool is_complete = arrays_.has_lost || !std::isnan(outcomes_[i]);
      is_complete &= !arrays_.cluster || cluster_[i] >= 0;
      for (std::size_t j = 0; j < columns_; ++j) {
        is_complete &= !std::isnan(covariates_[j * patients_ + i]);
      }
      if (is_complete) kept_.push_back(i);
    }
    rows_ = kept_.size();
    // Every value moves towards the front, so none is overwritten before it is read.
    for (std::size_t j = 0; j < columns_; ++j) {
      for (std::size_t i = 0; i < rows_; ++i) {
        covariates_[j * rows_ + i] = covariates_[j * patients_ + kept_[i]];
      }
    }
    for (std::size_t i = 0; i < rows_; ++i) {
      outcomes_[i] = outcomes_[kept_[i]];
      treated_[i] = kept_[i] >= controls_;
      if (arrays_.strata) strata_[i] = strata_[kept_[i]];
      if (arrays_.cluster) cluster_[i] = cluster_[kept_[i]];
    }
    if (arrays_.strata) strata_.resize(rows_);
    if (arrays_.cluster) cluster_.resize(rows_);
    return rows_ > 0 && !treated_[0] && treated_[rows_ - 1];
  }

  // Returns the flags of the lost, which are empty if the lost were given values.
  std::span<const bool> mark_or_fill_lost() {
    for (std::size_t i = 0; i < rows_; ++i) {
      lost_[i] = std::isnan(outcomes_[i]);
      if (lost_[i] && arrays_.lost_values)
        outcomes_[i] = (*arrays_.lost_values)[treated_[i] ? 1 : 0];
    }
    return {&lost_[0], arrays_.lost_values ? 0 : rows_};
  }

  const ArmArrays& arrays_;
  std::array<std::unique_ptr<OutcomeReader>, 2> readers_;
  std::size_t controls_;
  std::size_t patients_;
  std::size_t columns_;

  std::array<Sample, 2> samples_;  // Loading them checks the values.
  std::size_t rows_ = 0;  // The patients that were kept, who come first in each of the arrays.
  std::vector<std::size_t> kept_;
  std::vector<double> outcomes_;
  std::valarray<bool> observed_;
  std::valarray<bool> treated_;
  std::valarray<bool> lost_;
  std::vector<double> covariates_;
  std::vector<std::int64_t> strata_;
  std::vector<std::int64_t> cluster_;
  bool covariates_have_nan_ = false;
  bool holds_shared_design_ = false;
};

class ArrayTrials final : public TrialSource {
 public:
  explicit ArrayTrials(ArmArrays arrays) : arrays_(std::move(arrays)) {}

  [[nodiscard]] std::size_t most_patients() const override {
    return arrays_.outcomes[0]->patients() + arrays_.outcomes[1]->patients();
  }
  [[nodiscard]] std::size_t typical_values() const override {
    return arrays_.outcomes[0]->stored() + arrays_.outcomes[1]->stored();
  }
  [[nodiscard]] bool has_covariates() const override { return columns_of(arrays_) > 0; }
  [[nodiscard]] bool has_clusters() const override { return arrays_.cluster.has_value(); }
  [[nodiscard]] double atom() const override { return arrays_.atom; }
  [[nodiscard]] std::unique_ptr<TrialReader> reader() const override {
    return std::make_unique<ArrayReader>(arrays_);
  }

 private:
  ArmArrays arrays_;
};

}  // namespace

std::unique_ptr<TrialSource> array_trials(ArmArrays arrays) {
  return std::make_unique<ArrayTrials>(std::move(arrays));
}

}  // namespace trunccomp
