#pragma once

// The mean, the standard deviation and the quartiles of one arm's outcomes.

#include <cstddef>
#include <span>

#include "support/constants.hpp"

namespace trunccomp {

struct Descriptives {
  double mean = not_a_number;
  double sd = not_a_number;
  double median = not_a_number;
  double lower_quartile = not_a_number;
  double upper_quartile = not_a_number;
};

// Describes the survivors' `values` together with the outcomes of the `dead`, which may be left
// empty. Both must be sorted. The values also stand for `lost` further survivors, so each has the
// weight survivors / values. All is NaN if there are no patients, or if every survivor is lost.
Descriptives descriptives(std::span<const double> values, std::span<const double> dead,
                          std::size_t lost);

}  // namespace trunccomp
