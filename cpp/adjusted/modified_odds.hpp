#pragma once

#include <memory>

#include "adjusted/trial_view.hpp"
#include "inference/profile.hpp"

namespace trunccomp {

// Cox and Reid's modified profile likelihood of the log odds ratio, l(β) + log det(Z'VZ) / 2, where
// Z holds the intercept and any covariates, and V the variances of the fit with β held. Rows that
// the covariates alone separate are left out, and so are the columns that this leaves aliased.
class ModifiedOdds {
 public:
  // The plain W2 has a profile, with this estimate.
  ModifiedOdds(const adjusted::TrialView& trial, double plain_estimate);
  ~ModifiedOdds();
  ModifiedOdds(const ModifiedOdds&) = delete;
  ModifiedOdds& operator=(const ModifiedOdds&) = delete;

  // Twice the drop from the maximum, which may be finite where the plain one is not. If a solver
  // failed to find it, every number is NaN.
  [[nodiscard]] std::unique_ptr<Profile> profile() const;

 private:
  struct HeldFit;
  class Likelihood;
  class Drop;

  std::unique_ptr<const Likelihood> likelihood_;
};

}  // namespace trunccomp
