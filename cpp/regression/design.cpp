#include "regression/design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace trunccomp::adjusted {
namespace {

// This loop replaces Eigen's own indexing, which would allocate a copy of the indices.
void copy_rows(const double* from, const Indices& rows, double* to) {
  for (const Index row : rows) *to++ = from[row];
}

}  // namespace

Vector Design::times(const Vector& coefficients) const {
  Vector result(rows());
  for (Index g = 0; g < groups(); ++g)
    std::fill_n(result.data() + start(g), size(g), coefficients[g]);
  for (Index j = 0; j < columns.cols(); ++j) result += coefficients[groups() + j] * columns.col(j);
  return result;
}

Vector Design::transpose_times(const Vector& values) const {
  Vector result(coefficients());
  for (Index g = 0; g < groups(); ++g) result[g] = within(g, values).sum();
  for (Index j = 0; j < columns.cols(); ++j) result[groups() + j] = columns.col(j).dot(values);
  return result;
}

Design Design::subset(const Indices& kept) const {
  Design result{starts, Matrix(std::ssize(kept), columns.cols())};
  for (Index j = 0; j < columns.cols(); ++j)
    copy_rows(columns.col(j).data(), kept, result.columns.col(j).data());
  for (Index& first : result.starts) first = std::ranges::lower_bound(kept, first) - kept.begin();
  return result;
}

Design Design::with(const Vector& column) const {
  Design result{starts, Matrix(rows(), columns.cols() + 1)};
  result.columns.leftCols(columns.cols()) = columns;
  result.columns.col(columns.cols()) = column;
  return result;
}

Indices every_row(Index count) {
  Indices rows(static_cast<std::size_t>(count));
  std::iota(rows.begin(), rows.end(), Index{0});
  return rows;
}

Vector gather(const Values& values, const Indices& rows) {
  Vector result(std::ssize(rows));
  copy_rows(values.data(), rows, result.data());
  return result;
}

Indices sort_by(const Indices& key, std::size_t keys, Indices& rows) {
  Indices starts(keys + 1);
  Index* const ends = starts.data();
  for (const Index own : key) ++ends[own];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Indices sorted(rows.size());
  for (std::size_t i = rows.size(); i-- > 0;) {
    sorted[static_cast<std::size_t>(--ends[key[static_cast<std::size_t>(rows[i])]])] = rows[i];
  }
  rows = std::move(sorted);
  return starts;
}

int binary_exponent(const Vector& values) {
  int exponent = 0;
  if (values.size() > 0) std::frexp(values.cwiseAbs().maxCoeff(), &exponent);
  return exponent;
}

Vector scaled(const Values& values, int exponent) {
  if (const double factor = std::ldexp(1.0, -exponent); std::isnormal(factor))
    return values * factor;
  return values.unaryExpr([exponent](double value) { return std::ldexp(value, -exponent); });
}

}  // namespace trunccomp::adjusted
