#pragma once

#include "adjusted/mean_part.hpp"
#include "adjusted/odds_part.hpp"

namespace trunccomp::adjusted {

struct Combined {
  double estimate = not_a_number;
  double standard_error = not_a_number;
};

// The average over all rows of p(1, x) (m(1, x) - atom) - p(0, x) (m(0, x) - atom), with p the
// probability of being observed and m the mean if so. Its sandwich variance covers both models and
// the averaging. `covariates` is the mean part's design for all rows, without the arm.
[[nodiscard]] Combined combined_difference(const MeanPart& mean, const OddsPart& odds,
                                           const Design& covariates, const Vector& arm,
                                           double atom);

}  // namespace trunccomp::adjusted
