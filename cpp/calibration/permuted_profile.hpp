#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "calibration/shifted_permutations.hpp"
#include "inference/profile.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {

// The χ²₁ value whose upper tail is the permutation p-value at δ. It is a step function, so it has
// no slope, and it need not be monotone: a bound is the outermost δ at which it is below the level.
class PermutedProfile final : public Profile {
 public:
  // `plain` is the model of the trial that `permutations` holds. Both must outlive this.
  PermutedProfile(const ShiftedPermutations& permutations, const Model& plain, std::size_t workers);

  [[nodiscard]] double estimate() const override { return plain_->estimate(); }
  [[nodiscard]] double standard_error() const override { return plain_->standard_error(); }
  Point at(double value) override;
  bool direct_curve(std::span<const double> values, std::span<double> statistics) override;
  bool direct_bounds(std::span<const double> roots, std::span<double> values) override;

  // It takes only as many assignments as the verdict needs.
  Reach reaches(double value, double threshold) override;

  // The counts of the test of a value: two-sided, or for a `side` of -1 or 1 one-sided. `tried` is
  // 0 if the solver failed for the data.
  [[nodiscard]] PermutationCount count_at(double value, int side = 0, Stopping stopping = {}) const;

  // From the counts of all assignments, or of those up to an extreme one at which a test stopped.
  [[nodiscard]] double statistic(const PermutationCount& count) const;
  [[nodiscard]] static double statistic_if_stopped(const PermutationCount& count);

 private:
  [[nodiscard]] double statistic(std::uint64_t extreme) const;
  [[nodiscard]] std::uint64_t least_count(double root) const;
  [[nodiscard]] double position(int side, double value) const;
  void trace_side(int side, std::span<const double> values, std::span<double> statistics) const;
  void bound_side(int side, std::span<const double> roots, std::span<double> values);

  const ShiftedPermutations* permutations_;
  const Model* model_;
  std::unique_ptr<Profile> plain_;
  std::size_t workers_;
  double own_;  // 1 for a random sample of assignments, which has the data's own added to it
  double reach_;
};

}  // namespace trunccomp
