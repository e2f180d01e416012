// Let b_g solve X'X b = e without cluster g, where e picks the arm's coefficient, and let
// u_g = X b_g over all rows. Then h_g is u_g with 0 in the rows of g. Since h_g - h is orthogonal
// to the columns of X, C_gk is minus the sum of (h_g - h) u_k over the rows of k alone. So one
// vector, which holds u_k in the rows of each k, gives a whole row of C in one pass.

#include "clusters/adjusted_design.hpp"

#include "regression/least_squares.hpp"
#include "regression/row_layout.hpp"

namespace trunccomp {

DesignFactors adjusted_design_factors(const TrialView& trial, const Clusters& clusters,
                                      bool values_only) {
  using namespace adjusted;
  const Layout layout(trial);
  Indices rows;
  Index place = 0;
  for (const Index row : layout.order()) {
    if (!values_only || trial.has_value(static_cast<std::size_t>(row))) rows.push_back(place);
    ++place;
  }
  const auto count = static_cast<Index>(clusters.size());
  DesignFactors factors{std::vector(clusters.size(), not_a_number), not_a_number, not_a_number};
  if (rows.empty()) return factors;
  const Design design = layout.basis(rows).design.with(layout.arrange(trial.treated)).subset(rows);
  const Eigen::ArrayXi cluster =
      gather(layout.arrange(std::vector<double>(clusters.of_row.begin(), clusters.of_row.end())),
             rows)
          .cast<int>();

  // The last column of coefficients is for the whole trial, as no row is in cluster `count`.
  Matrix coefficients(design.coefficients(), count + 1);
  const Vector picks_arm = Vector::Unit(design.coefficients(), design.coefficients() - 1);
  Vector own = Vector::Zero(design.rows());
  for (int g = 0; g <= count; ++g) {
    const LeastSquares fit(design, (cluster != g).cast<double>(), alias_tolerance);
    if (fit.last_norm() == 0) return factors;
    coefficients.col(g) = fit.solve(picks_arm);
    own = (cluster == g).select(design.times(coefficients.col(g)), own);
  }

  const Vector whole = design.times(coefficients.col(count));
  factors.variance = whole.squaredNorm();
  factors.trace_of_square = 0;
  for (int g = 0; g < count; ++g) {
    const Vector change = (cluster == g).select(0, design.times(coefficients.col(g))) - whole;
    Vector row_of_c = Vector::Zero(count);
    for (Index i = 0; i < change.size(); ++i) row_of_c[cluster[i]] -= change[i] * own[i];
    factors.diagonal[static_cast<std::size_t>(g)] = row_of_c[g];
    factors.trace_of_square += row_of_c.squaredNorm();
  }
  return factors;
}

}  // namespace trunccomp
