#include "models/factory.hpp"

#include "adjusted/adjusted_model.hpp"
#include "adjusted/adjusted_permuter.hpp"
#include "clusters/clustered_model.hpp"
#include "two_sample/two_sample_model.hpp"
#include "two_sample/two_sample_permuter.hpp"

namespace trunccomp {
namespace {

// The estimates do not depend on the method, and the normal model is the quicker to fit.
std::unique_ptr<Model> fit_independent(const TrialView& trial) {
  TrialView independent = trial;
  independent.cluster = {};
  return make_model(Method::lrt, independent);
}

}  // namespace

std::unique_ptr<Model> make_model(Method method, const TrialView& trial, Null null) {
  if (!trial.cluster.empty()) {
    return std::make_unique<ClusteredModel>(method, trial, fit_independent);
  }
  if (!trial.has_covariates()) return std::make_unique<TwoSampleModel>(method, trial, null);
  return std::make_unique<AdjustedModel>(method, trial, null);
}

std::unique_ptr<MeanPermuter> make_permuter(Method method, const ObservedRows& rows) {
  return rows.columns() == 0 ? two_sample_permuter(method, rows) : adjusted_permuter(method, rows);
}

}  // namespace trunccomp
