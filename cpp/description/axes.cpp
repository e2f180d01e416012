#include "description/axes.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "support/constants.hpp"

namespace trunccomp {
namespace {

// The null point stays off the scale if it would stretch an axis by more than this.
constexpr double most_stretch = 6;
// An interval is cut, with an arrow, this many typical widths beyond the estimates.
constexpr double most_widths = 1.5;
// The margin beside intervals, as a share of their span. An unbounded one needs room for its arrow.
constexpr double closed_margin = 0.06;
constexpr double open_margin = 4 * closed_margin;
// Powers of two are the custom for ratios, and read well within these bounds.
constexpr double lowest_doubling = 0.12;
constexpr double highest_doubling = 17;

// The range of the finite values that were added, and whether there were infinite ones.
struct Extent {
  double low = infinity;
  double high = -infinity;
  bool is_open_below = false;
  bool is_open_above = false;

  void add(double value) {
    is_open_below = is_open_below || value == -infinity;
    is_open_above = is_open_above || value == infinity;
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
};

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t half = values.size() / 2;
  return values.size() % 2 == 1 ? values[half] : (values[half - 1] + values[half]) / 2;
}

}  // namespace

std::pair<double, double> limits_of_region(std::span<const double> values, double open_extent,
                                           double margin) {
  Extent known;
  for (const double value : values) known.add(value);
  if (known.low > known.high) known.add(0);
  double low = known.low;
  double high = known.high;
  if (known.is_open_below) low = std::min(low, std::min(known.high, 0.0) - open_extent);
  if (known.is_open_above) high = std::max(high, std::max(known.low, 0.0) + open_extent);
  if (std::max(high, 0.0) - std::min(low, 0.0) <= most_stretch * (high - low) || low == high) {
    low = std::min(low, 0.0);
    high = std::max(high, 0.0);
  }
  const double room = margin * (low == high ? 1 : high - low);
  return {low - room, high + room};
}

std::pair<double, double> limits_of_intervals(std::span<const std::array<double, 3>> intervals) {
  Extent all{0, 0};
  Extent needed{0, 0};
  std::vector<double> widths;
  for (const auto& [estimate, low, high] : intervals) {
    for (const double value : {estimate, low, high}) all.add(value);
    needed.add(estimate);
    if (std::isfinite(high - low)) widths.push_back(high - low);
    if (std::isinf(high - low)) {
      // An unbounded interval needs its finite end in sight.
      needed.add(low);
      needed.add(high);
    }
  }
  const double reach = widths.empty() ? infinity : most_widths * median_of(widths);
  const double low = std::max(all.low, needed.low - reach);
  const double high = std::min(all.high, needed.high + reach);
  const double span = low == high ? 1 : high - low;
  return {low - span * (all.is_open_below ? open_margin : closed_margin),
          high + span * (all.is_open_above ? open_margin : closed_margin)};
}

std::vector<std::vector<double>> round_ratios(double low, double high) {
  if (!(0 < low && low <= high && high < infinity)) {
    throw std::invalid_argument("the limits of a ratio's axis must be positive and finite");
  }
  const auto first = static_cast<int>(std::floor(std::log10(low)));
  const auto last = static_cast<int>(std::ceil(std::log10(high)));
  // These multiples of each power of ten whose exponent is a multiple of the stride.
  const auto multiples = [&](const std::vector<double>& steps, int stride) {
    std::vector<double> ratios;
    for (int decade = first; decade <= last; ++decade) {
      if (decade % stride != 0) continue;
      for (const double step : steps) ratios.push_back(step * std::pow(10.0, decade));
    }
    return ratios;
  };
  std::vector<std::vector<double>> choices{multiples({1, 1.5, 2, 3, 5, 7}, 1)};
  if (lowest_doubling < low && high < highest_doubling) {
    choices.push_back({0.125, 0.25, 0.5, 1, 2, 4, 8, 16});
  }
  choices.push_back(multiples({1, 2, 5}, 1));
  choices.push_back(multiples({1, 3}, 1));
  for (int stride = 1; stride <= last - first + 1; ++stride) {
    choices.push_back(multiples({1}, stride));
  }
  return choices;
}

}  // namespace trunccomp
