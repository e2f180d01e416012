#pragma once

#include "clusters/cluster_rows.hpp"
#include "clusters/jackknife.hpp"
#include "regression/least_squares.hpp"

namespace trunccomp::adjusted {

// The factors of a design whose last column is the arm. `fit` is that design's.
DesignFactors design_factors(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
                             Index clusters);

}  // namespace trunccomp::adjusted
