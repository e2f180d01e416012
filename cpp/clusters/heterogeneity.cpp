// The degrees of freedom follow Pustejovsky and Tipton's approximation by Hotelling's T². Let L
// take the differences between subgroups, V0 hold their variances h'h under independence, and P =
// L'(L V0 L')⁻¹ L. Matching the total variance of the estimated covariance to a Wishart's gives
//
//     η = q (q + 1) / Σ t_kl (P_kk P_ll + P_kl²),
//
// where t_kl is the trace of C_k C_l, each scaled to the trace h'h. For k = l that is (h'h)² / ν.
// Between subgroups it is approximated from the cosine of the two diagonals, which is 0 if they
// share no cluster and 1 if they share all in proportion. Two parts take the harmonic mean of their
// η.

#include "clusters/heterogeneity.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "clusters/clustered_model.hpp"
#include "regression/design.hpp"

namespace trunccomp {

ClusterHeterogeneity cluster_heterogeneity(std::span<const ComparedSubgroups> compared) {
  using namespace adjusted;
  // A pivot below this, in a matrix of correlations, is rounding.
  constexpr double least_pivot = 1e-9;
  const auto clustered = [](const Model* model) -> const ClusteredModel& {
    return dynamic_cast<const ClusteredModel&>(*model);
  };
  Index clusters = 0;
  Index df = 0;
  for (const auto& [contrast, models] : compared) {
    df += std::ssize(models) - 1;
    for (const Model* model : models) {
      clusters = std::max<Index>(clusters, clustered(model).clusters().codes.back() + 1);
    }
  }

  Vector differences(df);
  Matrix changes(clusters, df);
  double inverse_df = 0;
  Index next = 0;
  for (const auto& [contrast, models] : compared) {
    const Index count = std::ssize(models);
    Matrix own = Matrix::Zero(clusters, count);
    Matrix diagonals = Matrix::Zero(clusters, count);
    Vector estimates(count);
    Vector variances(count);
    for (Index k = 0; k < count; ++k) {
      const ClusteredModel& model = clustered(models[static_cast<std::size_t>(k)]);
      const auto& [wald, shares, has_failed] = model.errors(contrast);
      const DesignFactors& design = model.factors(contrast);
      for (std::size_t g = 0; g < shares.size(); ++g) {
        own(model.clusters().codes[g], k) = shares[g] * wald.standard_error;
        diagonals(model.clusters().codes[g], k) = design.diagonal[g];
      }
      diagonals.col(k) *= design.variance / (diagonals.col(k).norm() * std::sqrt(wald.df));
      estimates[k] = model.estimate(contrast);
      variances[k] = design.variance;
    }
    for (Index k = 1; k < count; ++k, ++next) {
      changes.col(next) = own.col(k) - own.col(0);
      const double error = changes.col(next).stableNorm();
      changes.col(next) /= error;
      differences[next] = (estimates[k] - estimates[0]) / error;
    }
    const Vector weights = variances.cwiseInverse();
    const Matrix p = Matrix(weights.asDiagonal()) - weights * weights.transpose() / weights.sum();
    const Matrix terms = p.diagonal() * p.diagonal().transpose() + p.cwiseAbs2();
    inverse_df += diagonals.transpose().lazyProduct(diagonals).cwiseProduct(terms).sum() /
                  static_cast<double>((count - 1) * count * std::ssize(compared));
  }

  ClusterHeterogeneity result{not_a_number, static_cast<int>(df), 1 / inverse_df};
  const Eigen::LDLT<Matrix> correlations(Matrix(changes.transpose().lazyProduct(changes)));
  if ((correlations.vectorD().array() > least_pivot).all() && result.error_df > result.df - 1) {
    result.statistic = differences.dot(correlations.solve(differences));
  }
  return result;
}

}  // namespace trunccomp
