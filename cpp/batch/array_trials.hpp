#pragma once

#include <array>
#include <memory>
#include <optional>

#include "batch/arm.hpp"
#include "batch/trial_source.hpp"

namespace trunccomp {

// Trials in the caller's arrays. Each pair holds the control arm's and then the treated arm's.
struct ArmArrays {
  std::array<std::unique_ptr<BatchArm>, 2> outcomes;
  // Doubles, whose own axes are the patients and then the columns. NaN marks a missing value.
  std::optional<std::array<BatchArray, 2>> covariates{};
  // 64-bit codes, whose own axis holds the patients. A negative code marks a missing stratum.
  std::optional<std::array<BatchArray, 2>> strata{};
  // The same for clusters. A patient without a cluster has a missing value.
  std::optional<std::array<BatchArray, 2>> cluster{};
  // NaN if there is no atom.
  double atom = 0;
  // Whether a patient with a missing value is left out. Otherwise the whole trial is missing.
  bool omits_missing = false;
  // Whether a NaN outcome marks a lost survivor and not a missing value, and the value that each
  // arm's lost survivors are then given, if any.
  bool has_lost = false;
  std::optional<std::array<double, 2>> lost_values{};
};

// A trial has the control patients first. Its reader throws std::domain_error at an infinite value.
std::unique_ptr<TrialSource> array_trials(ArmArrays arrays);

}  // namespace trunccomp
