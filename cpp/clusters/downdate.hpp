#pragma once

// Least squares without one cluster, from that cluster's rows alone.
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
    std::vector<double> levels;  // For the group of each of the cluster's cells. Others have 0.
    Vector slopes;               // For Z.
    double explained = 0;        // v_g'X_g δ
    double own_square = 0;       // v_g'v_g
  };

  // `fit` is the design's, with no aliased column. `values` sum to 0 in each group.
  Downdate(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
           const Vector& values);

  // Null if a column lies almost wholly in the cluster. The next call overwrites the solution.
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
