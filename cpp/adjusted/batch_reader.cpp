#include "adjusted/batch_reader.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace trunccomp::adjusted {

TrialReader::TrialReader(const Batch& batch, const BatchCovariates& covariates)
    : batch_(&batch),
      sources_(&covariates),
      readers_{batch.arms[0]->reader(), batch.arms[1]->reader()},
      controls_(batch.arms[0]->patients()),
      patients_(controls_ + batch.arms[1]->patients()),
      columns_(covariates[0].own_axis(1).size),
      outcomes_(patients_),
      observed_(std::make_unique<bool[]>(patients_)),
      treated_(std::make_unique<bool[]>(patients_)),
      covariates_(patients_ * columns_) {}

std::optional<TrialView> TrialReader::read(std::size_t trial) {
  const double atom = batch_->atom;
  const std::span all(outcomes_);
  const std::array arms{all.first(controls_), all.subspan(controls_)};
  std::size_t with_outcome = 0;
  for (std::size_t arm = 0; arm < 2; ++arm) {
    const View stored = readers_[arm]->outcomes(trial);
    samples_[arm].load(stored, atom, NanPolicy::omit);
    stored.copy_to(arms[arm].data(), atom);
    with_outcome += samples_[arm].patients();
  }
  has_same_design_ = holds_shared_design_;
  if (!holds_shared_design_) read_covariates(trial);
  if (with_outcome < patients_ || covariates_have_nan_) {
    has_same_design_ = holds_shared_design_ = false;
    if (batch_->nan_policy == NanPolicy::propagate || !drop_incomplete_rows()) return std::nullopt;
  }
  const auto kept = all.first(rows_);
  std::ranges::transform(kept, observed_.get(), [atom](double value) { return value != atom; });
  return TrialView{kept,
                   {observed_.get(), rows_},
                   {treated_.get(), rows_},
                   {covariates_.data(), rows_ * columns_},
                   atom};
}

double TrialReader::near_atom() const {
  return trunccomp::near_atom(samples_[0], samples_[1], batch_->atom);
}

void TrialReader::read_covariates(std::size_t trial) {
  rows_ = patients_;
  for (std::size_t i = 0; i < rows_; ++i) treated_[i] = i >= controls_;
  double* next = covariates_.data();
  for (std::ptrdiff_t j = 0; std::cmp_less(j, columns_); ++j) {
    for (const BatchArray& source : *sources_) {
      const auto [patients, stride] = source.own_axis(0);
      const std::byte* const column = source.at(trial) + j * source.own_axis(1).stride;
      for (std::ptrdiff_t i = 0; std::cmp_less(i, patients); ++i) {
        std::memcpy(next++, column + i * stride, sizeof(double));
      }
    }
  }
  covariates_have_nan_ = false;
  for (const double value : covariates_) {
    if (std::isfinite(value)) continue;
    if (std::isinf(value)) {
      throw std::domain_error("a covariate is infinite. Code a missing value as NaN");
    }
    covariates_have_nan_ = true;
  }
  holds_shared_design_ = std::ranges::all_of(*sources_, &BatchArray::is_shared);
}

// Whether both arms have a patient left.
bool TrialReader::drop_incomplete_rows() {
  for (std::size_t j = 0; j < columns_; ++j) {
    for (std::size_t i = 0; i < patients_; ++i) {
      if (std::isnan(covariates_[j * patients_ + i])) outcomes_[i] = not_a_number;
    }
  }
  // Every value moves towards the front, so none is overwritten before it is read.
  double* next = covariates_.data();
  for (std::size_t j = 0; j < columns_; ++j) {
    for (std::size_t i = 0; i < patients_; ++i) {
      if (!std::isnan(outcomes_[i])) *next++ = covariates_[j * patients_ + i];
    }
  }
  rows_ = 0;
  for (std::size_t i = 0; i < patients_; ++i) {
    if (std::isnan(outcomes_[i])) continue;
    outcomes_[rows_] = outcomes_[i];
    treated_[rows_++] = i >= controls_;
  }
  return rows_ > 0 && !treated_[0] && treated_[rows_ - 1];
}

}  // namespace trunccomp::adjusted
