#include "calibration/tied_arms.hpp"

#include <array>
#include <utility>
#include <vector>

#include "permutation/mean_permuter.hpp"

namespace trunccomp {

TiedArmsProfile::TiedArmsProfile(const TrialView& trial, const PermutationPlan& plan,
                                 AssignmentCache& cache) {
  std::array<std::vector<std::size_t>, 2> arms;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    if (trial.has_value(row)) arms.at(trial.treated[row] ? 1 : 0).push_back(row);
  }
  estimate_ = trial.outcome[arms[1].at(0)] - trial.outcome[arms[0].at(0)];
  // So a seed gives the same assignments whichever arm is the control.
  if (estimate_ < 0) std::swap(arms[0], arms[1]);
  zeros_ = arms[0].size();
  rows_ = zeros_ + arms[1].size();

  AssignmentKey key{zeros_, rows_ - zeros_, plan.resamples, plan.seed, {}};
  for (const auto& rows : arms) {
    for (std::size_t i = 0; i < rows.size() && !plan.strata.empty(); ++i)
      key.strata.push_back(plan.strata[rows[i]]);
  }
  assignments_ = cache.find(std::move(key));
}

PermutationCount TiedArmsProfile::count_at(double value, int side, Stopping stopping) const {
  const bool all_are_extreme = value == estimate_ || side * (estimate_ - value) < 0;
  PermutationCount count{.exhaustive = exhaustive()};
  AssignmentSet::Reader reader(*assignments_, 1);
  while (count.tried < assignments() && count.extreme < stopping.extreme) {
    checkpoint();
    const MaskWord* const mask = reader.mask(count.tried++, 0);
    std::size_t moved = 0;
    for (std::size_t row = 0; row < zeros_; ++row) moved += label_in(mask, row);
    const bool is_mirror_image = 2 * moved == rows_ && moved == zeros_;
    count.extreme += all_are_extreme || moved == 0 || (is_mirror_image && side == 0) ? 1 : 0;
  }
  return count;
}

std::optional<double> TiedArmsProfile::direct_bound(double level, int side) const {
  const double elsewhere = statistic_with(count_at(infinity, 0, {}).pvalue());
  return elsewhere < level ? side * infinity : estimate_;
}

}  // namespace trunccomp
