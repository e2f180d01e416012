#include "regression/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <limits>
#include <stdexcept>

#include "regression/least_squares.hpp"
#include "support/tails.hpp"

namespace trunccomp::adjusted {
namespace {

// Chance alone makes this share of trials seem unequally allocated.
constexpr double by_chance = 0.001;

// The residuals on an intercept and the covariates.
Vector unexplained(const Vector& values, std::span<const double> covariates) {
  const Index rows = values.size();
  Design design{{0, rows},
                Eigen::Map<const Matrix>(covariates.data(), rows, std::ssize(covariates) / rows)};
  for (auto column : design.columns.colwise()) {
    column.array() -= column.mean();
    column /= std::max(column.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());
  }
  // A column is aliased if the others leave no more of it than rounding could.
  const double tolerance = std::numeric_limits<double>::epsilon() * static_cast<double>(rows);
  return LeastSquares(design, Vector::Ones(rows), tolerance).residual(values);
}

}  // namespace

bool allocation_differs(std::span<const bool> treated, std::span<const double> covariates,
                        std::span<const std::int64_t> strata) {
  if (strata.empty()) return false;
  const auto [lowest, highest] = std::ranges::minmax(strata);
  if (strata.size() != treated.size() || covariates.size() % strata.size() != 0 || lowest < 0) {
    throw std::invalid_argument("each patient needs an arm, a stratum and the same covariates");
  }
  if (highest == 0) return false;
  Vector sizes = Vector::Zero(highest + 1);
  Vector in_treated = sizes;
  for (std::size_t i = 0; i < strata.size(); ++i) {
    sizes[strata[i]] += 1;
    in_treated[strata[i]] += treated[i] ? 1 : 0;
  }
  Vector shares(std::ssize(strata));
  std::ranges::transform(strata, shares.data(),
                         [&](Index stratum) { return in_treated[stratum] / sizes[stratum]; });
  const double overall = in_treated.sum() / sizes.sum();
  // Without covariates this is Pearson's χ² for the table of arms by strata.
  const double critical = chi_squared_with(std::log(by_chance), static_cast<int>(highest));
  return unexplained(shares, covariates).squaredNorm() > critical * overall * (1 - overall);
}

}  // namespace trunccomp::adjusted
