#include "models/factory.hpp"

#include "adjusted/adjusted_model.hpp"
#include "two_sample/two_sample_model.hpp"

namespace trunccomp {

std::unique_ptr<Model> make_model(Method method, const TrialView& trial, Null null) {
  if (trial.covariates.empty()) return std::make_unique<TwoSampleModel>(method, trial, null);
  return std::make_unique<AdjustedModel>(method, trial, null);
}

}  // namespace trunccomp
