#pragma once

#include "clusters/cluster_rows.hpp"
#include "clusters/jackknife.hpp"
#include "regression/least_squares.hpp"

namespace trunccomp::adjusted {

// The jackknife's `DesignFactors` for a design whose last column is the arm. `fit` is the
// unweighted factorisation of that design.
DesignFactors design_factors(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
                             Index clusters);

}  // namespace trunccomp::adjusted
