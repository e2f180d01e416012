#pragma once

// The shortcut for a batch's trials with covariates. A regular trial (regular_tester.hpp) gets a
// model that answers the common questions quickly, and hands all others to an `AdjustedModel`.

#include <memory>
#include <optional>

#include "inference/model.hpp"
#include "inference/region_boundary.hpp"

namespace trunccomp {

namespace adjusted {
class RegularTester;
}

// Makes those models. It reuses its factorisation of a design for as long as the trials share that
// design, so one thread owns it.
class RegularModels {
 public:
  RegularModels();
  ~RegularModels();
  RegularModels(const RegularModels&) = delete;
  RegularModels& operator=(const RegularModels&) = delete;

  // Returns null if the trial is not regular. `has_same_design` says that it has the arms and the
  // covariates of the trial before it. The model refers to the trial and is valid until the next
  // call. Unlike other models, threads may not share it.
  std::unique_ptr<Model> fit(Method method, const TrialView& trial, Null null,
                             bool has_same_design);

 private:
  std::unique_ptr<adjusted::RegularTester> tester_;
  std::optional<Circle> circle_;  // of the last region, which the next trial most likely shares
};

}  // namespace trunccomp
