#pragma once

// The joint test of a cluster trial, or of a pool of them.
//
// θ holds the two parts' estimates, V is their covariance, and ν the harmonic mean of their degrees
// of freedom. With T = θ'V⁻¹θ, T (ν - 1) / 2ν is referred to F(2, ν - 1). The χ²₂ value with the
// same p-value is (ν - 1) log(1 + T / ν).

#include <algorithm>
#include <cmath>

#include "inference/model.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {

struct CorrelatedParts {
  double correlation = not_a_number;
  double df = not_a_number;  // ν. It is NaN if the clusters are too few for a joint test.

  CorrelatedParts() = default;
  CorrelatedParts(Wald mean, Wald odds, double of_estimates)
      : correlation(of_estimates), df(2 / (1 / mean.df + 1 / odds.df)) {
    // Closer than this to a correlation of ±1, or to one degree of freedom, the test has no value.
    constexpr double least_margin = 1e-9;
    if (!(std::min(1 - std::abs(correlation), df - 1) >= least_margin)) df = not_a_number;
  }

  // The χ²₂ value, where the parts are x and y standard errors from their estimates.
  [[nodiscard]] double statistic(double x, double y) const {
    if (std::isinf(x) || std::isinf(y)) return std::abs(x) + std::abs(y);
    const double wald_statistic =
        square(x) + square(y - correlation * x) / (1 - square(correlation));
    return (df - 1) * std::log1p(wald_statistic / df);
  }
};

// Completes a test whose parts have their own statistics, of which one that the jackknife could not
// find is NaN. Such a part is left out, so that it does not void the other.
inline CorrelatedParts join_parts(const Model& model, Test& test) {
  if (test.df < 2) return {};
  if (std::isnan(test.statistic_mean) != std::isnan(test.statistic_odds)) {
    test.df = 1;
    test.joint = std::fmax(test.statistic_mean, test.statistic_odds);
  }
  if (std::isnan(test.statistic_mean + test.statistic_odds)) return {};

  const Wald mean = model.wald(Contrast::mean_diff);
  const Wald odds = model.wald(test.odds_part);
  const CorrelatedParts parts(mean, odds, model.correlation(test.odds_part));
  if (std::isnan(parts.df)) test.status |= status::few_clusters;
  test.joint = parts.statistic(model.estimate(Contrast::mean_diff) / mean.standard_error,
                               model.estimate(test.odds_part) / odds.standard_error);
  return parts;
}

}  // namespace trunccomp
