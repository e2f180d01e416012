#pragma once

// The logistic regression without one cluster, in a time that grows only with that cluster's rows.
//
// Leaving out one of G clusters moves the coefficients by about 1 / G. So Newton's method can take
// the score and the information from the whole trial's Taylor series (logistic_series.hpp, whose
// notation this follows), and subtract the cluster's own rows.
//
// A group's intercept is called its level, and a stratum here is one arm of one group. The rows of
// a stratum share an intercept, so each stratum has one series. Its θ holds the changes in the
// covariates' slopes, and last the change in that intercept: the group's level, plus the arm's
// effect if the stratum is treated.

#include <optional>
#include <vector>

#include "clusters/logistic_series.hpp"
#include "clusters/odds_refit.hpp"

namespace trunccomp::adjusted {

// The whole trial's fit must have a finite estimate.
class SeriesRefitter {
 public:
  // The highest degree at which the series would be at least twice as quick as an `OddsRefitter`.
  // It is 0 if there is none.
  [[nodiscard]] static Index worthwhile_degree(const Regressions& whole, Index clusters);

  // `cluster` has the cluster of each row that the logistic regression fits.
  SeriesRefitter(const Regressions& whole, const Indices& cluster, Index clusters, Index degree);

  // As `OddsRefitter::without`. It also returns nothing if a row's predictor moves too far for the
  // series to be accurate.
  [[nodiscard]] std::optional<OddsRefit> without(Index g, const Vector& mean_coefficients);

 private:
  using Cells = std::span<const ClusterRows::Cell>;

  // The series about the whole trial's fit. There is one expansion with each row in its own arm,
  // and one with the arms swapped, since standardisation predicts every patient under both arms.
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
  Index width_;  // The length of v, which is the number of covariates plus 1.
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
