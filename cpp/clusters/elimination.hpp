#pragma once

// Solves a symmetric system by factorising it as L D L', in place and without pivoting. The
// jackknife solves several for each cluster, most with two or three unknowns, and at that size
// Eigen's LDLT is mostly overhead.

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// Reads the upper triangle, and leaves D on the diagonal and L' above it. It gives up, and returns
// false, at a pivot that is not above its floor.
inline bool eliminate(Matrix& system, const Vector& floors) {
  for (Index k = 0; k < system.cols(); ++k) {
    for (Index j = 0; j < k; ++j) {
      for (Index i = 0; i < j; ++i) system(j, k) -= system(i, j) * system(i, k);
    }
    for (Index j = 0; j < k; ++j) {
      const double part = system(j, k);
      system(j, k) = part / system(j, j);
      system(k, k) -= part * system(j, k);
    }
    if (!(system(k, k) > floors[k])) return false;
  }
  return true;
}

// Replaces the right-hand side in `values` by the solution, given a system that `eliminate` has
// factorised.
inline void substitute(const Matrix& eliminated, Vector& values) {
  for (Index k = 0; k < values.size(); ++k) {
    for (Index j = 0; j < k; ++j) values[k] -= eliminated(j, k) * values[j];
  }
  for (Index k = 0; k < values.size(); ++k) values[k] /= eliminated(k, k);
  for (Index k = values.size() - 1; k > 0; --k) {
    for (Index j = 0; j < k; ++j) values[j] -= eliminated(j, k) * values[k];
  }
}

}  // namespace trunccomp::adjusted
