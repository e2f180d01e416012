#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "batch/trial_loop.hpp"
#include "calibration/calibrated_model.hpp"
#include "models/factory.hpp"

namespace trunccomp {

// One trial of a batch, fitted and calibrated exactly as a single trial is.
class FittedTrial {
 public:
  FittedTrial(const Batch& batch, const BatchTrial& trial, Null null = {}) {
    if (!trial.data) return;
    plain_ = make_model(batch.method, *trial.data, null);
    is_refused_ = plain_->report().refusal != Refusal::none;
    if (is_refused_ || !batch.resampling) return;
    Resampling& resampling = *batch.resampling;
    // Threads that have no trial of their own help with the assignments.
    const std::size_t workers = std::max<std::size_t>(1, batch.workers / batch.trials);
    calibrated_.emplace(*plain_,
                        PermutationPlan{trial.strata, resampling.resamples, resampling.seed},
                        workers, &resampling.assignments);
  }

  // The plain test's status. A trial that is MISSING or INESTIMABLE has no model.
  [[nodiscard]] Status status() const {
    if (!plain_) return status::missing;
    return is_refused_ ? status::inestimable : plain_->test().status;
  }
  [[nodiscard]] bool has_model() const { return plain_ && !is_refused_; }
  [[nodiscard]] const Model& model() const { return *(calibrated_ ? &*calibrated_ : plain_.get()); }
  // Null if the batch is not calibrated.
  [[nodiscard]] const CalibratedModel* calibrated() const {
    return calibrated_ ? &*calibrated_ : nullptr;
  }

 private:
  bool is_refused_ = false;
  std::unique_ptr<Model> plain_;
  std::optional<CalibratedModel> calibrated_;
};

// Estimates how many times longer one trial takes than a plain test without covariates.
inline double effort_of_test(const Batch& batch) {
  constexpr double with_covariates = 30;
  constexpr double per_assignment = 0.1;
  const auto assignments = static_cast<double>(batch.resampling ? batch.resampling->resamples : 0);
  return (batch.source->has_covariates() ? with_covariates : 1) *
         (1 + per_assignment * assignments);
}

}  // namespace trunccomp
