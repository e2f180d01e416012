#pragma once

// How many digits a number deserves. A negative number of decimals rounds to tens, hundreds and so
// on.

#include <array>
#include <span>

namespace trunccomp {

// The significant digits that show a number in a summary: `fewest`, all of those before the point
// if they are at most `longest_integer`, or more if it takes more to show a difference of `gap`.
int significant_digits(double value, double gap, int fewest, int longest_integer);

// The decimals that give half an interval's width two significant digits.
int warranted_decimals(double estimate, double low, double high);

// The decimals, or more if it takes more to tell a number from the null value.
int decimals_to_part(double end, double null, int decimals);

// The decimals for several estimates of one contrast, each followed by the ends of its interval.
// The contrast may be a ratio, or a difference of percentages.
int common_decimals(std::span<const std::array<double, 3>> intervals, bool is_ratio,
                    bool is_percentage);

}  // namespace trunccomp
