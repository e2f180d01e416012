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
class PermutedProfile final : public CountedProfile {
 public:
  // `plain` is the model of the trial that `permutations` holds. Both must outlive this.
  PermutedProfile(const ShiftedPermutations& permutations, const Model& plain, std::size_t workers);

  [[nodiscard]] double estimate() const override { return plain_->estimate(); }
  [[nodiscard]] double standard_error() const override { return plain_->standard_error(); }
  bool direct_curve(std::span<const double> values, std::span<double> statistics) override;
  bool direct_bounds(std::span<const double> roots, std::span<double> values) override;

  // It takes only as many assignments as the verdict needs.
  Reach reaches(double value, double threshold) override;

  [[nodiscard]] std::uint64_t assignments() const override { return permutations_->size(); }
  [[nodiscard]] bool exhaustive() const override { return permutations_->exhaustive(); }
  [[nodiscard]] PermutationCount count_at(double value, int side, Stopping stopping) const override;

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
