// Between two neighbouring estimates each profile is monotone, but for a rare step. So over any
// stretch there, the sum is at least that of each profile's lower end. The search divides every
// stretch whose bound is below the least sum so far. It asks for all the new values of a round at
// once, because a permuted profile answers for many values at little more than the cost of one.
#include "answers/common_step.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <vector>

#include "inference/curve.hpp"

namespace trunccomp {
namespace {

// A stretch is cut into at least this many parts, and at most twice as many.
constexpr double least_parts = 8;

// After this many rounds, a stretch is under 1e-7 of the distance between two estimates.
constexpr int most_rounds = 8;

// A stretch is given up unless it might lower the sum by more than this. That moves the p-value by
// under 0.05% of itself, which is far less than its Monte Carlo error.
constexpr double least_gain = 1e-3;

// The cuts are multiples of a power of two. They therefore include the whole numbers, at which the
// profile of whole-number scores dips for a single point.
void cut(double low, double high, std::vector<double>& values) {
  const double step = std::ldexp(1.0, std::ilogb((high - low) / least_parts));
  const double first = std::floor(low / step) + 1;
  for (int i = 0; i <= 2 * least_parts; ++i) {
    const double value = (first + i) * step;
    if (value > low && value < high) values.push_back(value);
  }
}

}  // namespace

LeastSum least_sum_of_steps(std::span<const std::unique_ptr<Profile>> groups) {
  std::map<double, std::vector<double>> parts;  // Each profile, at each value that was tried.
  std::vector<double> values;
  for (const auto& group : groups) values.push_back(group->estimate());
  LeastSum least{.statistic = infinity};

  for (int round = 0; round <= most_rounds && !values.empty(); ++round) {
    std::vector<double> statistics(values.size());
    for (std::size_t g = 0; g < groups.size(); ++g) {
      trace_curve(*groups[g], values, statistics);
      for (std::size_t i = 0; i < values.size(); ++i) {
        parts.try_emplace(values[i], groups.size()).first->second[g] = statistics[i];
      }
    }
    for (const double value : values) {
      const double sum = std::accumulate(parts[value].begin(), parts[value].end(), 0.0);
      if (std::isnan(sum)) return {};
      if (sum < least.statistic) least = {value, sum};
    }

    values.clear();
    for (auto left = parts.begin(), right = std::next(left); right != parts.end(); left = right++) {
      double bound = 0;
      for (std::size_t g = 0; g < groups.size(); ++g)
        bound += std::min(left->second[g], right->second[g]);
      if (bound < least.statistic - least_gain) cut(left->first, right->first, values);
    }
  }
  return least;
}

}  // namespace trunccomp
