#pragma once

// The calibration of a trial in which each arm's values all tie, at two different values.
//
// No likelihood has a statistic then, since the arms explain the values completely. An assignment
// is as extreme as the data only if it separates the two values too: the data's own does, and so
// does its mirror image. That holds at every δ but the estimate, where all shifted values tie.

#include <cstdint>
#include <memory>

#include "calibration/counted_profile.hpp"
#include "inference/trial.hpp"
#include "permutation/assignment_cache.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {

class TiedArmsProfile final : public CountedProfile {
 public:
  TiedArmsProfile(const TrialView& trial, const PermutationPlan& plan, AssignmentCache& cache);

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return 0; }
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override;

  [[nodiscard]] std::uint64_t assignments() const override { return assignments_->size(); }
  [[nodiscard]] bool exhaustive() const override { return assignments_->exhaustive(); }
  [[nodiscard]] PermutationCount count_at(double value, int side, Stopping stopping) const override;

 private:
  double estimate_;
  std::size_t zeros_;  // The rows of the arm with the lower value come first, and have label 0.
  std::size_t rows_;
  std::shared_ptr<const AssignmentSet> assignments_;
};

}  // namespace trunccomp
