#pragma once

#include <array>
#include <optional>

#include "adjusted/regressions.hpp"
#include "clusters/cluster_rows.hpp"

namespace trunccomp::adjusted {

// What the contrasts need of the logistic regression without one cluster. A, p and m are those of
// adjusted/contrasts.hpp, with m the value in the control arm.
struct OddsRefit {
  // Sums over some of the remaining rows. A row that the regression leaves out has p = A.
  struct Excess {
    double survivors = 0;  // of p - A
    double values = 0;     // of (p - A) m
  };

  double log_odds_ratio = not_a_number;
  std::array<Excess, 2> as_treated{};  // Over each arm's rows, with p in that arm.
  std::array<Excess, 2> swapped{};     // The same with p in the other arm.
};

// A quick refit is accepted only if it has this much information about the arm's coefficient. That
// is about a thousand times the amount at which `OddsPart` starts to check for separation.
constexpr double least_refit_information = 1e-4;

// Newton's method over all the remaining rows, from the whole trial's fit. That fit must have a
// finite estimate, and must outlive this.
class OddsRefitter {
 public:
  // `cluster` has the cluster of each row that the logistic regression fits.
  OddsRefitter(const Regressions& whole, const Indices& cluster, Index clusters);

  // `mean_coefficients` are the linear model's without that cluster. The result is empty if the
  // covariates or the arm separate the remaining rows, or if a column is close to aliased.
  [[nodiscard]] std::optional<OddsRefit> without(Index g, const Vector& mean_coefficients);

 private:
  void leave_out(const ClusterRows::Cell& cell);

  const OddsPart* odds_;
  Design mean_covariates_;
  ClusterRows rows_;
  LogisticSolver solver_;
  Vector signs_;  // A sign of 0 leaves a row out.
  Vector start_;
  Vector residuals_;
  Eigen::ArrayXd swapped_;
};

}  // namespace trunccomp::adjusted
