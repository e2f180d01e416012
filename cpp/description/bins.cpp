#include "description/bins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "support/constants.hpp"

namespace trunccomp {
namespace {

using Values = std::span<const double>;

constexpr double fewest_bins = 8;
constexpr double most_bins = 40;
// An outlier lies this many interquartile ranges beyond a quartile: about 1% of a lognormal's
// values, and no normal one.
constexpr double fence = 5;
constexpr std::size_t fewest_for_quartiles = 5;
// Outliers are pooled only if that shortens the axis by this factor.
constexpr double worth_pooling = 1.5;
// 0.3 / 0.1 falls just short of 3, yet 0.3 belongs to the bin that starts there.
constexpr double edge_rounding = 1e-9;
// Relative to the values, the narrowest bin that doubles and a plot's transforms resolve.
constexpr double narrowest = 1e-11;

struct Range {
  double low;
  double high;

  [[nodiscard]] double length() const { return high - low; }
};

// The values whose ranks are nearest to the quartiles'. It reorders them.
Range nearest_quartiles(std::vector<double>& values) {
  const auto at = [&](double share) {
    const auto place = values.begin() + std::llrint(share * (values.size() - 1));
    std::ranges::nth_element(values, place);
    return *place;
  };
  return {at(0.25), at(0.75)};
}

// The quartiles, or those of the distinct values if most values tie at a ceiling.
Range quartiles_of(Values values) {
  std::vector<double> copy(values.begin(), values.end());
  const Range plain = nearest_quartiles(copy);
  if (plain.length() > 0) return plain;
  std::erase(copy, plain.low);
  copy.push_back(plain.low);
  std::ranges::sort(copy);
  copy.erase(std::unique(copy.begin(), copy.end()), copy.end());
  return nearest_quartiles(copy);
}

// The range of the values that are no outliers by at least one of these pairs of quartiles.
Range without_outliers(Values values, std::span<const Range> quartiles) {
  Range range{infinity, -infinity};
  for (const Range& middle : quartiles) {
    const double reach = fence * middle.length();
    for (const double value : values) {
      if (value < middle.low - reach || value > middle.high + reach) continue;
      range = {std::min(range.low, value), std::max(range.high, value)};
    }
  }
  return range;
}

// The nearest of 1, 2 and 5 times a power of ten, which all divide decimal data evenly.
double round_width(double width) {
  const double power = std::max(std::pow(10.0, std::floor(std::log10(width))),
                                std::numeric_limits<double>::denorm_min());
  const auto miss = [&](double step) { return std::abs(std::log(step * power / width)); };
  return power * std::ranges::min(std::array{1.0, 2.0, 5.0, 10.0}, {}, miss);
}

}  // namespace

Bins::Bins(std::span<const Values> arms) {
  Range shown{infinity, -infinity};
  for (const Values arm : arms) {
    for (const double value : arm) {
      shown = {std::min(shown.low, value), std::max(shown.high, value)};
      whole_ = whole_ && value == std::rint(value);
    }
  }

  if (!whole_ || shown.length() > most_bins) {
    // Freedman and Diaconis's rule is applied within each arm, as the arms may lie far apart.
    double by_rule = infinity;
    std::vector<Range> quartiles;
    std::vector<double> pooled;
    for (const Values arm : arms) {
      pooled.insert(pooled.end(), arm.begin(), arm.end());
      if (arm.size() < fewest_for_quartiles) continue;
      quartiles.push_back(quartiles_of(arm));
      by_rule = std::min(by_rule, 2 * quartiles.back().length() / std::pow(arm.size(), 1.0 / 3));
    }
    // A value is shown if it is ordinary for the trial, or for either arm.
    if (pooled.size() >= fewest_for_quartiles) {
      quartiles.push_back(quartiles_of(pooled));
      const Range inner = without_outliers(pooled, quartiles);
      if (inner.length() > 0 && worth_pooling * inner.length() < shown.length()) shown = inner;
    }
    const double span = shown.length() > 0 ? shown.length() : std::abs(shown.high);
    if (!whole_ || span > most_bins) {
      width_ = round_width(std::clamp(by_rule, span / most_bins, span / fewest_bins));
    }
  }
  const double resolved = narrowest * std::max(std::abs(shown.low), std::abs(shown.high));
  width_ = std::max(width_, round_width(resolved > 0 ? resolved : width_));
  first_ = static_cast<std::int64_t>(place(shown.low));
  count_ = static_cast<std::int64_t>(place(shown.high)) - first_ + 1;
}

double Bins::place(double value) const { return std::floor(value / width_ + edge_rounding); }

std::vector<double> Bins::edges() const {
  std::vector<double> edges;
  for (std::int64_t bin = 0; bin <= count_; ++bin) {
    edges.push_back((first_ + bin) * width_ - (whole_ ? 0.5 : 0));
  }
  return edges;
}

std::vector<std::int64_t> Bins::counts(Values values) const {
  std::vector<std::int64_t> counts(count_ + 2);
  for (const double value : values) {
    ++counts[static_cast<std::size_t>(std::clamp<double>(place(value) - first_, -1, count_) + 1)];
  }
  return counts;
}

}  // namespace trunccomp
