#pragma once

// A downdate: the least squares fit without one cluster, found by subtracting that cluster's rows
// from the whole trial's normal equations.
//
// Write the design as the groups' indicators and columns Z that are orthonormal and sum to 0 in
// each group. Let cluster g have m of a group's n rows, over which Z sums to s. With the groups
// eliminated, the other clusters' cross products are I - Z_g'Z_g - Σ s s' / (n - m), where the sum
// is over the groups that the cluster has part of.

#include <vector>

#include "clusters/cluster_rows.hpp"
#include "regression/least_squares.hpp"

namespace trunccomp::adjusted {

// It refers to its design and its rows, which must outlive it.
class Downdate {
 public:
  // With X the design and v the values, this solves (X'X - X_g'X_g) δ = X_g'v_g. If v holds a fit's
  // residuals, its coefficients change by -δ.
  struct Solution {
    // δ for the intercept of each group that the cluster has rows in. It is 0 for other groups.
    std::vector<double> levels;
    Vector slopes;          // δ for the columns of Z
    double explained = 0;   // v_g'X_g δ
    double own_square = 0;  // v_g'v_g
  };

  // `fit` is the design's unweighted factorisation, and must have no aliased column. `values` must
  // sum to 0 in each group.
  Downdate(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
           const Vector& values);

  // Returns null if some column varies almost only within the cluster. The next call overwrites the
  // solution.
  [[nodiscard]] const Solution* without(Index g);

 private:
  const Design* design_;
  const ClusterRows* rows_;
  Matrix columns_;  // Z and v, sorted by cluster.
  Vector values_;
  Vector floors_;
  Matrix system_;
  Vector right_side_;
  Matrix sums_;  // A column of s for each cell.
  Solution solution_;
};

}  // namespace trunccomp::adjusted
