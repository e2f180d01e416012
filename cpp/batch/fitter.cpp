#include "batch/fitter.hpp"

#include <algorithm>
#include <cmath>

#include "models/factory.hpp"
#include "models/missing_model.hpp"

namespace trunccomp {

FittedTrial Fitter::fit(const BatchTrial& trial, Null null) {
  calibrated_.reset();
  plain_.reset();
  const Method method = batch_->method;
  const auto untested = [&](Status reason) {
    plain_ = std::make_unique<MissingModel>(method, TrialView{}, reason);
    return FittedTrial{plain_.get(), nullptr, trial.observed};
  };
  if (!trial.data) return untested(trial.why_no_data);

  TrialView data = *trial.data;
  data.has_atom = !std::isnan(batch_->source->atom());
  if (tries_shortcut_ && data.has_covariates() && data.cluster.empty()) {
    plain_ = regular_.fit(method, data, null, trial.has_same_design);
  }
  if (!plain_) plain_ = make_model(method, data, null);
  if (plain_->report().refusal != Refusal::none) return untested(status::inestimable);
  // The jackknife already suits few clusters, so calibration leaves it as it is.
  if (!batch_->resampling || plain_->is_clustered()) return {plain_.get(), nullptr, trial.observed};

  Resampling& resampling = *batch_->resampling;
  // Threads that have no trial of their own help with the assignments.
  const std::size_t workers = std::max<std::size_t>(1, batch_->workers / batch_->trials);
  const CalibratedModel& calibrated = calibrated_.emplace(
      *plain_, PermutationPlan{trial.strata, resampling.resamples, resampling.seed}, workers,
      &resampling.assignments);
  return {&calibrated, &calibrated, trial.observed};
}

}  // namespace trunccomp
