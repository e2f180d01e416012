#include "calibration/permuted_profile.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>
#include <vector>

#include "calibration/interval_search.hpp"
#include "calibration/permutation_brackets.hpp"
#include "calibration/ties.hpp"
#include "support/arithmetic.hpp"
#include "support/root.hpp"

namespace trunccomp {
namespace {

// No δ farther out than this many standard deviations of the outcome is tried. The shifted values
// are then little but the arm, so p has stopped changing, and they still hold the outcome's digits
// well within the allowance for ties.
constexpr double farthest = 1e5;

// The search for a bound starts at this share of its level, where few assignments are extreme.
constexpr double first_share = 0.7;

// p is often exactly α, as 500 in 10,000 is. Rounding must not decide that it is above.
constexpr double quantile_margin = 1e-13;
constexpr double count_margin = 1e-11;

// In standard errors: the search finds an end that lies at a tie to well within this distance.
constexpr double tie_distance = 1e-6;

double upper_tail(double root) { return std::erfc(root / std::numbers::sqrt2); }

}  // namespace

// This is the inverse of `upper_tail`, squared.
double statistic_with(double pvalue) {
  if (pvalue >= 1) return 0;
  const auto miss = [&](double root) {
    const double here = upper_tail(root);
    return Tangent{std::log(pvalue / here), std::sqrt(2 / pi) * std::exp(-root * root / 2) / here};
  };
  const double start = std::sqrt(-2 * std::log(pvalue));
  return square(find_root(miss, {.low = 0, .start = start, .tolerance = 1e-9 * (1 - pvalue)})) *
         (1 + quantile_margin);
}

PermutedProfile::PermutedProfile(const ShiftedPermutations& permutations, const Model& plain,
                                 std::size_t workers)
    : permutations_(&permutations),
      model_(&plain),
      plain_(plain.profile(Contrast::mean_diff)),
      workers_(workers),
      own_(permutations.exhaustive() ? 0 : 1),
      reach_(farthest * plain_->standard_error() *
             std::sqrt(static_cast<double>(permutations.rows()))) {}

double PermutedProfile::statistic(std::uint64_t extreme) const {
  // An enumeration includes the data's own assignment, so the count is at least 1 whatever the
  // solver's rounding.
  const double count = std::max(1.0, static_cast<double>(extreme) + own_);
  return statistic_with(count / (static_cast<double>(permutations_->size()) + own_));
}

Reach PermutedProfile::reaches(double value, double threshold) {
  if (threshold <= 0) return Reach::reached;
  // This many extreme assignments bring the statistic below the threshold.
  std::uint64_t fatal = least_count(std::sqrt(threshold));
  while (fatal > 0 && statistic(fatal - 1) < threshold) --fatal;
  while (statistic(fatal) >= threshold) ++fatal;
  if (fatal == 0) return Reach::below;
  const PermutationCount count = count_at(value, 0, {fatal, permutations_->size() + 1 - fatal});
  if (count.tried == 0) return Reach::not_converged;
  return count.extreme < fatal ? Reach::reached : Reach::below;
}

// How many of the assignments must be extreme for p to exceed the tail beyond `root`. It is 0 if
// the data's own is enough.
std::uint64_t PermutedProfile::least_count(double root) const {
  const double total = static_cast<double>(permutations_->size()) + own_;
  const double tail =
      std::min(std::floor(upper_tail(root) * total * (1 + count_margin)), total - 1);
  return tail == 0 ? 0 : static_cast<std::uint64_t>(tail + 1 - own_);
}

double PermutedProfile::position(int side, double value) const {
  return std::min(side * value, side * estimate() + reach_);
}

PermutationCount PermutedProfile::count_at(double value, int side, Stopping stopping) const {
  const double within_reach = std::clamp(value, estimate() - reach_, estimate() + reach_);
  return permutations_->count({within_reach, side, estimate() - value, stopping}, workers_);
}

bool PermutedProfile::direct_curve(std::span<const double> values, std::span<double> statistics) {
  std::vector<double> regular(values.begin(), values.end());
  std::map<double, double> singular;
  const Ties ties(*permutations_, model_->trial());
  for (std::size_t i = 0; i < values.size(); ++i) {
    statistics[i] = values[i] == estimate() ? 0 : not_a_number;
    if (!std::isfinite(values[i]) || !ties.is_singular(values[i])) continue;
    if (!singular.contains(values[i])) singular[values[i]] = at(values[i]).statistic;
    statistics[i] = singular[values[i]];
    regular[i] = not_a_number;
  }
  for (const int side : {-1, 1}) trace_side(side, regular, statistics);
  return true;
}

// Each stretch is cut at the middle one of the positions inside it, until none is left.
void PermutedProfile::trace_side(int side, std::span<const double> values,
                                 std::span<double> statistics) const {
  const auto is_on_side = [&](double value) { return side * value > side * estimate(); };
  std::vector<double> positions;
  for (const double value : values) {
    if (is_on_side(value)) positions.push_back(position(side, value));
  }
  if (positions.empty()) return;
  std::ranges::sort(positions);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
  std::vector<double> found(positions.size());
  const auto place = [&](double at) {
    return std::ranges::lower_bound(positions, at) - positions.begin();
  };

  std::vector<Cut> cuts;
  const auto plan = [&](Stretch stretch) {
    const auto first = place(std::nextafter(stretch.inner.position, infinity));
    const auto last = place(stretch.outer.position);
    if (first >= last) return;
    if (stretch.undecided.empty()) {
      std::fill(found.begin() + first, found.begin() + last, statistic(stretch.settled));
    } else {
      // In a tiny trial, every assignment is first solved at the outermost position.
      const bool to_end = permutations_->is_tiny() && std::isinf(stretch.width());
      const double cut = positions.begin()[to_end ? last - 1 : (first + last) / 2];
      cuts.push_back({std::move(stretch), cut});
    }
  };
  plan(whole_side(*permutations_, side * estimate()));
  Cutter cutter(*permutations_, side, workers_);
  while (!cuts.empty()) {
    for (Halves& halves : cutter.make_cuts(std::exchange(cuts, {}))) {
      const Mark cut = halves.inner.outer;
      found.begin()[place(cut.position)] =
          std::isnan(cut.root) ? not_a_number : statistic(halves.extreme);
      plan(std::move(halves.inner));
      plan(std::move(halves.outer));
    }
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (is_on_side(values[i])) statistics[i] = found.begin()[place(position(side, values[i]))];
  }
}

bool PermutedProfile::direct_bounds(std::span<const double> roots, std::span<double> values) {
  std::ranges::fill(values, estimate());
  for (const int side : {-1, 1}) bound_side(side, roots, values);
  const Ties ties(*permutations_, model_->trial());
  for (double& value : values) {
    if (value != estimate()) value = ties.nearest(value, tie_distance * standard_error());
  }
  return true;
}

void PermutedProfile::bound_side(int side, std::span<const double> roots,
                                 std::span<double> values) {
  std::vector<std::uint64_t> counts;
  double highest = 0;
  for (std::size_t i = 0; i < roots.size(); ++i) {
    if (!(side * roots[i] > 0)) continue;
    values[i] = side * infinity;
    if (const std::uint64_t count = least_count(side * roots[i]); count > 0) {
      counts.push_back(count);
      highest = std::max(highest, square(roots[i]));
    }
  }
  if (counts.empty()) return;
  std::ranges::sort(counts);
  counts.erase(std::unique(counts.begin(), counts.end()), counts.end());

  const Outwards outwards{side, reach_, first_share * std::max(highest, 1.0)};
  const std::vector<double> ends = outermost(*permutations_, *plain_, outwards, counts, workers_);
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const std::uint64_t count = side * roots[i] > 0 ? least_count(side * roots[i]) : 0;
    if (count == 0) continue;
    values[i] = ends.begin()[std::ranges::lower_bound(counts, count) - counts.begin()];
  }
}

}  // namespace trunccomp
