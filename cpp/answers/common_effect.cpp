// Each profile falls to its estimate and rises beyond it, but need not be convex (the normal
// model's is not), so their sum can have several local minima. Between two neighbouring estimates
// every profile is monotone. That gives a lower bound for any stretch there, and the search halves
// only the stretches whose bound is below the best sum so far.

#include "answers/common_effect.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// After this many halvings an interval is assumed to hold at most one minimum, and the slope tells
// which half has it.
constexpr int blind_halvings = 6;
// Ample for bisecting to one ulp, or for doubling out to where any profile rises.
constexpr int most_steps = 200;
// The search ends when the sum can fall by no more than this share of itself.
constexpr double tolerance = 1e-13;

// All the profiles at one value.
struct Probe {
  double value = 0;
  std::vector<double> parts;
  double sum = 0;
  // Where the sum is infinite, an infinite slope tells which way the groups that rule it out lie.
  double slope = 0;
};

class CommonValueSearch {
 public:
  explicit CommonValueSearch(std::span<const std::unique_ptr<Profile>> groups) : groups_(groups) {}

  [[nodiscard]] double best() const { return failed_ ? not_a_number : best_; }

  Probe probe(double value) {
    checkpoint();
    Probe result{.value = value, .parts = {}};
    for (const auto& group : groups_) {
      const Interval range = group->finite_range();
      const bool inside = value > range.low && value < range.high;
      const Point point = inside ? group->at(value) : Point{.statistic = infinity};
      result.parts.push_back(point.statistic);
      result.sum += point.statistic;
      result.slope += std::isinf(point.statistic)
                          ? std::copysign(infinity, value - group->estimate())
                          : point.slope;
    }
    failed_ = failed_ || std::isnan(result.sum);
    best_ = std::min(best_, result.sum);
    return result;
  }

  // Steps from `start` towards an infinite estimate on that `side`, until the sum of the profiles
  // rises.
  Probe beyond(Probe start, int side) {
    double step = 1;
    for (int i = 0; start.slope * side < 0; ++i, step *= 2) {
      if (i == most_steps) {
        failed_ = true;
        break;
      }
      start = probe(start.value + side * step);
    }
    return start;
  }

  // Searches between two values, which have no group's estimate strictly between them.
  // NOLINTNEXTLINE(misc-no-recursion): its depth is bounded.
  void explore(const Probe& left, const Probe& right, int depth = 0) {
    double bound = 0;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      bound += std::min(left.parts[g], right.parts[g]);
    }
    const double middle = left.value / 2 + right.value / 2;
    if (failed_ || bound >= best_ || middle <= left.value || middle >= right.value) return;
    if (depth >= blind_halvings) {
      if (!(left.slope < 0 && right.slope > 0)) return;
      const double gain = std::min(-left.slope, right.slope) * (right.value - left.value);
      if (gain <= tolerance * std::min(left.sum, right.sum) && std::isfinite(gain)) return;
      if (depth == most_steps) return;
    }
    const Probe centre = probe(middle);
    explore(left, centre, depth + 1);
    explore(centre, right, depth + 1);
  }

 private:
  std::span<const std::unique_ptr<Profile>> groups_;
  double best_ = infinity;
  bool failed_ = false;
};

}  // namespace

double common_effect_statistic(std::span<const std::unique_ptr<Profile>> groups) {
  std::vector<double> estimates;
  for (const auto& group : groups) estimates.push_back(group->estimate());
  if (std::ranges::any_of(estimates, [](double value) { return std::isnan(value); })) {
    return not_a_number;
  }
  std::ranges::sort(estimates);
  if (estimates.empty() || estimates.front() == estimates.back()) return 0;

  CommonValueSearch search(groups);
  std::vector<Probe> knots;
  for (const double estimate : estimates) {
    if (std::isfinite(estimate)) knots.push_back(search.probe(estimate));
  }
  if (knots.empty()) knots.push_back(search.probe(0));
  if (std::isinf(estimates.front())) knots.insert(knots.begin(), search.beyond(knots.front(), -1));
  if (std::isinf(estimates.back())) knots.push_back(search.beyond(knots.back(), +1));
  for (std::size_t i = 1; i < knots.size(); ++i) search.explore(knots[i - 1], knots[i]);
  return search.best();
}

}  // namespace trunccomp
