#include "description/decimals.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "support/constants.hpp"

namespace trunccomp {
namespace {

using Numbers = std::array<double, 3>;

// The digits to show of the gap between numbers that share their leading ones.
constexpr int gap_digits = 4;

// The power of ten of a positive number's first digit.
int magnitude(double value) {
  const double finite = std::min(value, std::numeric_limits<double>::max());
  return static_cast<int>(std::floor(std::log10(finite)));
}

// By custom a ratio has two decimals, or more if its lowest value needs them for two significant
// digits.
int customary_for_ratio(const Numbers& numbers) {
  double least = infinity;
  for (const double value : numbers) {
    if (value > 0) least = std::min(least, value);
  }
  if (std::isinf(least)) least = 1;
  return std::max(1 - magnitude(least), least < 10 ? 2 : 0);
}

}  // namespace

int significant_digits(double value, double gap, int fewest, int longest_integer) {
  if (!std::isfinite(value) || value == 0) return fewest;
  const int power = magnitude(std::abs(value));
  const int digits = power < longest_integer ? std::max(fewest, power + 1) : fewest;
  if (!std::isfinite(gap) || gap == 0) return digits;
  return std::max(digits, power - magnitude(std::abs(gap)) + gap_digits);
}

int warranted_decimals(double estimate, double low, double high) {
  std::vector<double> known{low, estimate, high};
  std::erase_if(known, [](double value) { return !std::isfinite(value); });
  if (known.empty()) known.push_back(0);
  double spread = (std::ranges::max(known) - std::ranges::min(known)) / 2;
  if (spread == 0) spread = known.front() == 0 ? 1 : std::abs(known.front());
  return 1 - magnitude(spread);
}

int decimals_to_part(double end, double null, int decimals) {
  const double gap = std::abs(end - null);
  return 0 < gap && gap < 0.5 * std::pow(10.0, -decimals) ? -magnitude(gap) : decimals;
}

int common_decimals(std::span<const Numbers> intervals, bool is_ratio, bool is_percentage) {
  std::vector<Numbers> estimated(intervals.begin(), intervals.end());
  std::erase_if(estimated, [](const Numbers& numbers) { return std::isnan(numbers[0]); });
  if (estimated.empty()) return 0;
  std::vector<int> choices;
  for (const auto& [estimate, low, high] : estimated) {
    int decimals = warranted_decimals(estimate, low, high);
    // A difference has at least the decimal of the percentages that it compares.
    if (is_percentage) decimals = std::max(decimals, 1);
    if (is_ratio) decimals = std::max(decimals, customary_for_ratio({estimate, low, high}));
    const auto needs_one_more = [&](double end) {
      return decimals_to_part(end, is_ratio ? 1 : 0, decimals) == decimals + 1;
    };
    // One more decimal for all reads better than for one end alone.
    if (estimated.size() == 1 && (needs_one_more(low) || needs_one_more(high))) ++decimals;
    choices.push_back(decimals);
  }
  std::ranges::sort(choices);
  // One wild ratio must not give all the others a tail of digits.
  return is_ratio ? choices[(choices.size() - 1) / 2] : choices.back();
}

}  // namespace trunccomp
