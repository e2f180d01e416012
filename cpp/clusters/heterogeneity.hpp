#pragma once

#include <span>
#include <utility>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

// Wald's statistic for one effect in all subgroups of a cluster trial. With q for `df` and η for
// `error_df`, the statistic times (η - q + 1) / (η q) is referred to F(q, η - q + 1). It is NaN if
// the clusters are too few to estimate the covariance.
struct ClusterHeterogeneity {
  double statistic = not_a_number;
  int df = 0;
  double error_df = not_a_number;
};

// For each contrast, the clustered models of two or more subgroups in which it has a standard
// error. A cluster has the same code in all of them, so the covariance allows for clusters that
// they share.
using ComparedSubgroups = std::pair<Contrast, std::vector<const Model*>>;
ClusterHeterogeneity cluster_heterogeneity(std::span<const ComparedSubgroups> compared);

}  // namespace trunccomp
