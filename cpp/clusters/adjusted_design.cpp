// The matrix C of jackknife.hpp, for a design X with covariates. X_g is cluster g's rows of X.
//
// Let b solve X'X b = e, where e picks the arm's coefficient, so that h = X b. Without cluster g
// the solution is b + δ_g, where (X'X - X_g'X_g) δ_g = X_g'h over the cluster's rows. Then
//   C_gg = the sum of h (h + X δ_g) over those rows, and
//   C_gk = -v_g'v_k, where v_g holds X δ_g in an orthonormal basis of the design.
// That basis starts with a vector for each group. The element of v_g for a group is 0 unless the
// cluster has rows in that group, so v_g is stored as a sparse vector.

#include "clusters/adjusted_design.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "clusters/downdate.hpp"
#include "regression/row_layout.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// Finds δ_g where `Downdate` cannot, by factorising the other clusters' rows and dropping the
// columns that are aliased in them. It returns nothing if the arm's column is one of those.
std::optional<Downdate::Solution> solve_afresh(const Design& design, const LeastSquares& whole,
                                               const ClusterRows& rows, Index g) {
  Vector kept = Vector::Ones(design.rows());
  for (const auto& cell : rows.cells(g)) {
    for (const Index row : rows.rows(cell)) kept[row] = 0;
  }
  const LeastSquares fit(design, kept, alias_tolerance);
  if (fit.last_norm() == 0) return std::nullopt;
  const Vector picks_arm = Vector::Unit(design.coefficients(), design.coefficients() - 1);
  const Vector moved =
      design.times(fit.solve(whole.last_norm() * picks_arm)) - whole.last_direction();
  const Vector own = (1 - kept.array()) * whole.last_direction().array();

  Downdate::Solution solution{
      {}, whole.directions().transpose().lazyProduct(moved), own.dot(moved), own.squaredNorm()};
  for (const auto& cell : rows.cells(g)) {
    solution.levels.push_back(design.within(cell.group, moved).mean());
  }
  return solution;
}

// The nonzero elements of one v_g, each with its index.
using Elements = std::vector<std::pair<Index, double>>;

// The sum of (v_g'v_k)² over all pairs of clusters. The pairs of g with the clusters before it add
// v_g'M v_g, where M is the sum of v_k v_k' over those clusters. An outlier can make one v_g so
// long that the others would be lost to rounding in M. So the `long_ones` stay out of M, and are
// multiplied with each other vector directly.
double sum_over_pairs(std::vector<Elements> ordinary, std::vector<Elements> long_ones,
                      Index length) {
  double sum = 0;
  Matrix earlier = Matrix::Zero(length, length);
  for (const Elements& v : ordinary) {
    checkpoint();
    for (const auto& [k, v_k] : v) {
      for (const auto& [j, v_j] : v) {
        sum += v_j * v_k * earlier(j, k);
        earlier(j, k) += v_j * v_k;
      }
    }
  }
  for (Elements& v : long_ones) {
    checkpoint();
    Vector whole = Vector::Zero(length);
    for (const auto& [j, v_j] : v) whole[j] = v_j;
    for (const Elements& other : ordinary) {
      double product = 0;
      for (const auto& [j, element] : other) product += whole[j] * element;
      sum += square(product);
    }
    ordinary.push_back(std::move(v));
  }
  return sum;
}

}  // namespace

DesignFactors design_factors(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
                             Index clusters) {
  DesignFactors factors{std::vector(static_cast<std::size_t>(clusters), not_a_number), not_a_number,
                        not_a_number};
  if (fit.last_norm() == 0) return factors;

  // `last_direction` is h scaled to length 1, so the elements of C found from it must be multiplied
  // by h'h, which is `variance`.
  Downdate downdate(design, fit, rows, fit.last_direction());
  const double variance = 1 / square(fit.last_norm());
  std::vector<double> diagonal;
  double trace_of_square = 0;
  std::vector<Elements> downdated;
  std::vector<Elements> solved_afresh;
  for (Index g = 0; g < clusters; ++g) {
    checkpoint();
    std::optional<Downdate::Solution> afresh;
    const Downdate::Solution* solution = downdate.without(g);
    if (solution == nullptr) {
      afresh = solve_afresh(design, fit, rows, g);
      if (!afresh) return factors;
      solution = &*afresh;
    }
    Elements& v = (afresh ? solved_afresh : downdated).emplace_back();
    v.reserve(solution->levels.size() + static_cast<std::size_t>(solution->slopes.size()));
    for (auto level = solution->levels.begin(); const auto& cell : rows.cells(g)) {
      v.emplace_back(cell.group,
                     *level++ * std::sqrt(static_cast<double>(design.size(cell.group))));
    }
    for (Index j = 0; j < solution->slopes.size(); ++j) {
      v.emplace_back(design.groups() + j, solution->slopes[j]);
    }
    const double own = solution->own_square + solution->explained;
    diagonal.push_back(own * variance);
    trace_of_square += square(own);
  }
  trace_of_square +=
      2 * sum_over_pairs(std::move(downdated), std::move(solved_afresh), design.coefficients());
  return {std::move(diagonal), variance, trace_of_square * square(variance)};
}

}  // namespace trunccomp::adjusted
