#pragma once

// The limits and the ticks of a contrast's axis. Limits are on the scale where 0 is no effect.

#include <array>
#include <span>
#include <utility>
#include <vector>

namespace trunccomp {

// Limits that show the values, and 0 unless that would shrink them to a speck. An infinite value is
// given `open_extent` beyond 0 and the others. The margin is a share of all that is shown.
std::pair<double, double> limits_of_region(std::span<const double> values, double open_extent,
                                           double margin);

// Limits that show 0 and every estimate, each of which is followed by the ends of its interval. One
// very wide interval is cut.
std::pair<double, double> limits_of_intervals(std::span<const std::array<double, 3>> intervals);

// Sets of round ratios that reach from `low` to `high`, from the closest to the sparsest. Throws
// std::invalid_argument unless both are positive and finite.
std::vector<std::vector<double>> round_ratios(double low, double high);

}  // namespace trunccomp
