#pragma once

// The logistic regression without one cluster, in a time that grows only with that cluster's rows.
//
// Leaving out one of G clusters moves the coefficients by about 1 / G. So Newton's method can take
// its sums from the whole trial's series (logistic_series.hpp), less the cluster's own rows. A
// stratum is one arm of one group. Its rows share a level, and so a series: its θ is the change in
// the covariates' slopes, and then the change in its group's level plus any in the arm's effect.

#include <optional>
#include <vector>

#include "clusters/logistic_series.hpp"
#include "clusters/odds_refit.hpp"

namespace trunccomp::adjusted {

// The whole trial's fit must have a finite estimate.
class SeriesRefitter {
 public:
  // The highest degree at which the series are much quicker than an `OddsRefitter`, or 0.
  [[nodiscard]] static Index worthwhile_degree(const Regressions& whole, Index clusters);

  // `cluster` is given for the rows of the logistic regression.
  SeriesRefitter(const Regressions& whole, const Indices& cluster, Index clusters, Index degree);

  // As `OddsRefitter::without`, but also empty if some row moves beyond the series' reach.
  [[nodiscard]] std::optional<OddsRefit> without(Index g, const Vector& mean_coefficients);

 private:
  using Cells = std::span<const ClusterRows::Cell>;

  // The fit with each row in its own arm, or in the other.
  struct Expansion {
    std::vector<LogisticSeries> series;  // for each stratum
    Vector probabilities;                // sorted by cluster
  };

  SeriesRefitter(const Regressions& whole, const SortedRows& strata, const Indices& cluster,
                 Index clusters, Index degree);

  [[nodiscard]] bool converge(Cells own);
  void sum(Cells own, bool is_swapped);
  void subtract(const ClusterRows::Cell& cell, bool is_swapped);
  void eliminate_groups();
  [[nodiscard]] bool find_step();
  void place(const Vector& coefficients, Index stratum, bool is_swapped);
  [[nodiscard]] double longest_move(const Vector& coefficients);
  [[nodiscard]] std::array<OddsRefit::Excess, 2> by_arm(const Vector& mean_coefficients) const;

  Index groups_;
  Index width_;  // The covariates, and 1 for the level or for the arm.
  double log_odds_ratio_;
  double reach_;
  Monomials monomials_;
  Design strata_;  // The linear model's covariates. Stratum 2 l + a is arm a of group l.
  ClusterRows rows_;
  Matrix own_covariates_;  // v and A, sorted by cluster.
  Vector own_observed_;
  std::array<Expansion, 2> expansions_;
  Matrix extents_;       // The largest size of each element of v, in each stratum.
  Vector group_floors_;  // A refit needs more information than this about each level,
  Vector floors_;        // and about each of the other coefficients, given those before it.

  // The state of one refit. Coefficients are the groups', the covariates' and the arm's.
  Vector change_;
  Vector step_;
  Matrix excess_;       // Σ (p - A) v, in a column for each stratum.
  Matrix information_;  // Σ p (1 - p) v v', likewise.
  Vector group_information_;
  Vector group_excess_;
  Matrix group_overlaps_;  // The information that each level shares with the other coefficients.
  Matrix system_;
  Vector right_side_;
  Vector theta_;
  Vector powers_;
  Eigen::ArrayXXd scratch_;
};

}  // namespace trunccomp::adjusted
