#pragma once

#include <Eigen/Core>
#include <vector>

namespace trunccomp::adjusted {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Values = Eigen::Ref<const Vector>;  // A vector or a column, which is not copied.
using Indices = std::vector<Index>;

// A model matrix: an indicator for each group of consecutive rows, then dense columns. The groups
// stand for the intercept and the largest factor, and are never stored as columns, so a trial with
// hundreds of sites costs about as much as one with none. Coefficients come in the same order.
struct Design {
  Indices starts;  // Group g is the rows from starts[g] up to starts[g + 1]. It may be empty.
  Matrix columns;

  [[nodiscard]] Index rows() const { return columns.rows(); }
  [[nodiscard]] Index groups() const { return static_cast<Index>(starts.size()) - 1; }
  [[nodiscard]] Index coefficients() const { return groups() + columns.cols(); }
  [[nodiscard]] Index start(Index group) const { return starts[static_cast<std::size_t>(group)]; }
  [[nodiscard]] Index size(Index group) const { return start(group + 1) - start(group); }

  // The entries of a vector that belong to one group's rows.
  template <class Entries>
  [[nodiscard]] auto within(Index group, Entries& values) const {
    return values.segment(start(group), size(group));
  }

  [[nodiscard]] Vector times(const Vector& coefficients) const;
  [[nodiscard]] Vector transpose_times(const Vector& values) const;

  // The design of the given rows, which must ascend. Every group stays, even if empty, so that both
  // designs have the same coefficients.
  [[nodiscard]] Design subset(const Indices& kept) const;

  // With one more column, in last place.
  [[nodiscard]] Design with(const Vector& column) const;
};

[[nodiscard]] Indices every_row(Index count);
[[nodiscard]] Vector gather(const Values& values, const Indices& rows);

// Sorts `rows`, which lists every row once, by each row's `key`, from 0 up to `keys`. Rows with the
// same key keep their order. Returns where each key's rows start, and then the number of rows.
Indices sort_by(const Indices& key, std::size_t keys, Indices& rows);

// The exponent e for which values / 2^e are at most 1 in size. Scaling by it does not round.
[[nodiscard]] int binary_exponent(const Vector& values);
[[nodiscard]] Vector scaled(const Values& values, int exponent);

}  // namespace trunccomp::adjusted
