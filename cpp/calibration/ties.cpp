#include "calibration/ties.hpp"

#include <algorithm>
#include <cmath>

namespace trunccomp {

Ties::Ties(const ShiftedPermutations& permutations, const TrialView& trial)
    : unit_(1 / std::abs(permutations.scale())) {
  std::array<std::vector<double>, 2> values;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    if (!trial.has_value(row)) continue;
    values.at(trial.treated[row] ? 1 : 0).push_back(trial.outcome[row]);
    is_discrete_ &= trial.outcome[row] == std::floor(trial.outcome[row]);
  }
  for (std::size_t arm = 0; arm < 2; ++arm) {
    std::ranges::sort(values.at(arm));
    std::vector<Tally>& tallies = arms_.at(arm);
    for (const double value : values.at(arm)) {
      if (tallies.empty() || tallies.back().value != value) tallies.push_back({value, 0});
      is_discrete_ |= ++tallies.back().count > 1;
    }
  }

  const std::size_t smaller_arm = std::min(values[0].size(), values[1].size());
  for (std::size_t arm = 0; arm < 2; ++arm) {
    for (const auto& [value, count] : arms_.at(arm)) {
      if (2 * count < smaller_arm) continue;
      for (const auto& [other, other_count] : arms_.at(1 - arm)) {
        if (count + other_count < smaller_arm) continue;
        singular_.push_back(arm == 0 ? other - value : value - other);
      }
    }
  }
  std::ranges::sort(singular_);
}

bool Ties::is_singular(double value) const {
  // Two shifted values within this share of the spread count as tied. It can be generous, as a
  // false tie only costs time.
  constexpr double shift_rounding = 1e-9;
  const double rounding = shift_rounding * (unit_ + std::abs(value));
  const auto next = std::ranges::lower_bound(singular_, value - rounding);
  return next != singular_.end() && *next <= value + rounding;
}

double Ties::nearest(double value, double distance) const {
  if (!is_discrete_ || !std::isfinite(value)) return value;
  double best = value;
  auto treated = arms_[1].begin();
  for (const Tally& control : arms_[0]) {
    while (treated != arms_[1].end() && treated->value - control.value < value - distance) {
      ++treated;
    }
    if (treated == arms_[1].end()) break;
    if (const double tie = treated->value - control.value; std::abs(tie - value) <= distance) {
      best = tie;
      distance = std::abs(tie - value);
    }
  }
  return best;
}

}  // namespace trunccomp
