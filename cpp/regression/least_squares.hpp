#pragma once

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// The QR factorisation of diag(root) X, with root the square roots of the weights: the one piece of
// linear algebra behind the linear, logistic and empirical fits.
//
// It is Gram-Schmidt with reorthogonalisation rather than one of Eigen's decompositions, since it
// must skip the groups' zeros and keep the columns' order: of two aliased columns the later one
// goes, and the arm, which comes last, is measured against all the others.
class LeastSquares {
 public:
  // A column is aliased, and left out, if the earlier ones leave at most `tolerance` of its norm.
  LeastSquares(const Design& design, const Vector& root, double tolerance);

  [[nodiscard]] bool is_aliased(Index column) const { return triangle_(column, column) == 0; }

  // The norm and the direction of the last column's residual on all the others. The norm is 0 if
  // that column is aliased.
  [[nodiscard]] double last_norm() const { return triangle_.diagonal().tail<1>()[0]; }
  [[nodiscard]] auto last_direction() const { return basis_.col(basis_.cols() - 1); }

  // The same unit residual for every dense column, each on the groups and the columns before it.
  [[nodiscard]] const Matrix& directions() const { return basis_; }

  // The residuals of `values` on the columns of diag(root) X.
  [[nodiscard]] Vector residual(Vector values) const;

  // Solves X' diag(root^2) X b = right_side, with 0 for aliased columns and empty groups.
  [[nodiscard]] Vector solve(Vector right_side) const;

  [[nodiscard]] Vector leverages() const;

  // The log determinant of X' diag(root^2) X, without the aliased columns and empty groups.
  [[nodiscard]] double log_determinant() const;

  // Applies the change of columns that makes this design orthonormal to another with the same
  // coefficients, and drops the aliased columns. Equal rows stay equal.
  [[nodiscard]] Design orthonormalised(Design other) const;

 private:
  // Takes the groups and the first `count` columns out of `values`; returns how much of each.
  Vector remove(Vector& values, Index count) const;

  Design groups_;       // Its one column holds every group's unit vector.
  Vector group_norms_;  // R is [diag(group_norms_), group_parts_; 0, triangle_].
  Matrix group_parts_;
  Matrix triangle_;
  Matrix basis_;  // The dense columns of Q; zero where aliased.
};

}  // namespace trunccomp::adjusted
