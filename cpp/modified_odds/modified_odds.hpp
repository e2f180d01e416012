#pragma once

#include <memory>

#include "inference/profile.hpp"
#include "two_sample/fourfold_table.hpp"

namespace trunccomp {

// The calibrated W2: from Cox and Reid's modified profile likelihood (cox_reid.hpp), or, for a
// trial with few events, from Firth's penalised likelihood (firth.hpp).
class ModifiedOdds {
 public:
  // The plain W2 must have a profile, and the caller passes its estimate.
  ModifiedOdds(const TrialView& trial, const FourfoldTable& table, double plain_estimate,
               bool use_firth);
  ~ModifiedOdds();
  ModifiedOdds(const ModifiedOdds&) = delete;
  ModifiedOdds& operator=(const ModifiedOdds&) = delete;

  // The profile is twice the fall of the modified likelihood from its maximum. That maximum may be
  // finite where the plain one is not. If a solver failed to find it, every number is NaN.
  [[nodiscard]] std::unique_ptr<Profile> profile() const;

 private:
  class Likelihood;
  class Drop;

  FourfoldTable table_;
  std::unique_ptr<const Likelihood> likelihood_;  // Firth's needs none without covariates.
};

}  // namespace trunccomp
