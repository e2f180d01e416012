#include "regression/least_squares.hpp"

#include <cmath>

#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// A pass that leaves less than this share of a column's norm has lost a digit of orthogonality.
constexpr double reorthogonalise_below = 0.125;

}  // namespace

LeastSquares::LeastSquares(const Design& design, const Vector& root, double tolerance)
    : groups_{design.starts, root},
      group_norms_(design.groups()),
      group_parts_(design.groups(), design.columns.cols()),
      triangle_(Matrix::Zero(design.columns.cols(), design.columns.cols())),
      basis_(design.rows(), design.columns.cols()) {
  auto units = groups_.columns.col(0);
  for (Index g = 0; g < design.groups(); ++g) {
    group_norms_[g] = design.within(g, units).norm();
    if (group_norms_[g] > 0) design.within(g, units) *= 1 / group_norms_[g];
  }
  Vector column;
  for (Index j = 0; j < design.columns.cols(); ++j) {
    checkpoint();
    column = root.cwiseProduct(design.columns.col(j));
    const double whole = column.norm();
    Vector parts = remove(column, j);
    double left = column.norm();
    if (left < reorthogonalise_below * whole) {
      parts += remove(column, j);
      left = column.norm();
    }
    group_parts_.col(j) = parts.head(design.groups());
    triangle_.col(j).head(j) = parts.tail(j);
    const bool aliased = !(left > tolerance * whole);
    triangle_(j, j) = aliased ? 0 : left;
    basis_.col(j) = column * (aliased ? 0 : 1 / left);
  }
}

Vector LeastSquares::remove(Vector& values, Index count) const {
  const auto units = groups_.columns.col(0);
  Vector parts(groups_.groups() + count);
  for (Index g = 0; g < groups_.groups(); ++g) {
    parts[g] = groups_.within(g, units).dot(groups_.within(g, values));
    groups_.within(g, values) -= parts[g] * groups_.within(g, units);
  }
  for (Index j = 0; j < count; ++j) {
    const double part = basis_.col(j).dot(values);
    values -= part * basis_.col(j);
    parts[groups_.groups() + j] = part;
  }
  return parts;
}

Vector LeastSquares::residual(Vector values) const {
  remove(values, basis_.cols());
  return values;
}

Vector LeastSquares::solve(Vector right_side) const {
  const auto divided = [](double value, double pivot) { return pivot > 0 ? value / pivot : 0.0; };
  auto grouped = right_side.head(groups_.groups());
  auto dense = right_side.tail(basis_.cols());
  // Forward substitution with R', then back substitution with R.
  grouped = grouped.binaryExpr(group_norms_, divided);
  for (Index j = 0; j < dense.size(); ++j) {
    const double known =
        group_parts_.col(j).dot(grouped) + triangle_.col(j).head(j).dot(dense.head(j));
    dense[j] = divided(dense[j] - known, triangle_(j, j));
  }
  for (Index j = dense.size() - 1; j >= 0; --j) {
    const double coefficient = dense[j] = divided(dense[j], triangle_(j, j));
    dense.head(j) -= coefficient * triangle_.col(j).head(j);
    grouped -= coefficient * group_parts_.col(j);
  }
  grouped = grouped.binaryExpr(group_norms_, divided);
  return right_side;
}

Vector LeastSquares::leverages() const {
  Vector result = groups_.columns.col(0).cwiseAbs2();
  for (Index j = 0; j < basis_.cols(); ++j) result += basis_.col(j).cwiseAbs2();
  return result;
}

double LeastSquares::log_determinant() const {
  const auto log_square = [](double pivot) { return pivot > 0 ? 2 * std::log(pivot) : 0.0; };
  return group_norms_.unaryExpr(log_square).sum() +
         triangle_.diagonal().unaryExpr(log_square).sum();
}

Design LeastSquares::orthonormalised(Design other) const {
  Indices kept;
  for (Index j = 0; j < basis_.cols(); ++j) {
    if (is_aliased(j)) continue;
    checkpoint();
    Vector column = other.columns.col(j);
    for (Index g = 0; g < other.groups(); ++g) {
      if (group_norms_[g] == 0) continue;
      other.within(g, column).array() -= group_parts_(g, j) / group_norms_[g];
    }
    Index done = 0;
    for (const Index k : kept) column -= triangle_(k, j) * other.columns.col(done++);
    other.columns.col(done) = column / triangle_(j, j);
    kept.push_back(j);
  }
  other.columns.conservativeResize(Eigen::NoChange, std::ssize(kept));
  return other;
}

}  // namespace trunccomp::adjusted
