#include "regression/row_layout.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "regression/least_squares.hpp"
#include "regression/row_order.hpp"
#include "support/constants.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

using Columns = Eigen::Map<const Matrix>;

// A column that varies by less than this, relative to its size, varies by rounding alone.
constexpr double constant_tolerance = 8 * epsilon;

// Finds the rows that an indicator column marks. Returns false if the column has more than two
// values.
bool find_marked(const Columns& covariates, Index j, Indices& marked) {
  const auto column = covariates.col(j);
  const double low = column.minCoeff();
  const double high = column.maxCoeff();
  if (low != high && high - low <= constant_tolerance * std::abs(high)) return false;
  const double unmarked = high == 0 ? high : low;
  marked.clear();
  for (Index i = 0; i < column.size(); ++i) {
    if (column[i] != low && column[i] != high) return false;
    if (column[i] != unmarked) marked.push_back(i);
  }
  return true;
}

struct Factor {
  Indices columns;
  Indices groups;  // For each row: 0 if no column marks it, or 1 + that column's place.
};

// Finds the factor with the most levels, as the longest run of adjacent indicator columns in which
// no two columns mark the same row.
Factor largest_factor(const Columns& covariates) {
  const Factor none{{}, Indices(static_cast<std::size_t>(covariates.rows()))};
  Factor best = none;
  Factor run = none;
  const auto end_run = [&] {
    if (run.columns.size() > best.columns.size()) std::swap(best, run);
    run = none;
  };
  const auto group = [&](Index row) -> Index& { return run.groups[static_cast<std::size_t>(row)]; };
  Indices marked;
  for (Index j = 0; j < covariates.cols(); ++j) {
    checkpoint();
    const bool marks = find_marked(covariates, j, marked);
    if (!marks || std::ranges::any_of(marked, [&](Index row) { return group(row) != 0; })) {
      end_run();
    }
    if (!marks) continue;
    run.columns.push_back(j);
    for (const Index row : marked) group(row) = std::ssize(run.columns);
  }
  end_run();
  return best;
}

Factor given_factor(const TrialView& trial, Index first_column) {
  Factor factor{Indices(indicators_of(trial.levels)), {trial.level.begin(), trial.level.end()}};
  std::iota(factor.columns.begin(), factor.columns.end(), first_column);
  return factor;
}

// Scales and centres a column by its values in `rows`, so that its units cannot matter.
void standardise(Eigen::Ref<Vector> column, const Indices& rows) {
  const Vector given = gather(column, rows);
  const int exponent = binary_exponent(given);
  const Vector part = scaled(given, exponent);
  if (rows.empty() || part.maxCoeff() - part.minCoeff() <= constant_tolerance) {
    column.setZero();
  } else {
    column = scaled(column, exponent).array() - part.mean();
  }
}

}  // namespace

Layout::Layout(const TrialView& trial, Order within_groups)
    : order_(every_row(std::ssize(trial.outcome))) {
  const Index rows = std::ssize(trial.outcome);
  const Columns covariates(trial.covariates.data(), rows, std::ssize(trial.covariates) / rows);
  Factor factor =
      trial.level.empty() ? largest_factor(covariates) : given_factor(trial, covariates.cols());
  factor_columns_ = std::move(factor.columns);
  for (Index j = 0; j < covariates.cols(); ++j) {
    if (!std::ranges::binary_search(factor_columns_, j)) dense_columns_.push_back(j);
  }
  design_.columns.resize(rows, std::ssize(dense_columns_));
  for (Index place = 0; const Index j : dense_columns_) {
    design_.columns.col(place++) = covariates.col(j);
  }

  const RowOrder precedes(trial, design_.columns);
  const Indices bins = within_groups == Order::by_values ? precedes.bins() : Indices();
  if (!bins.empty()) sort_by(bins, precedes.bin_count(), order_);
  design_.starts = sort_by(factor.groups, factor_columns_.size() + 1, order_);
  const auto bin = [&](Index row) { return bins[static_cast<std::size_t>(row)]; };
  for (Index g = 0; g < design_.groups() && !bins.empty(); ++g) {
    const auto end = order_.begin() + design_.start(g + 1);
    auto first = order_.begin() + design_.start(g);
    while ((first = std::ranges::adjacent_find(first, end, {}, bin)) != end) {
      const auto last =
          std::find_if(first, end, [&](Index row) { return bin(row) != bin(*first); });
      std::sort(std::exchange(first, last), last, precedes);
    }
  }
  for (auto column : design_.columns.colwise()) column = gather(column, order_);
}

Basis Layout::basis(const Indices& rows, double tolerance) const {
  Design all = design_;
  for (Index j = 0; j < all.columns.cols(); ++j) {
    checkpoint();
    standardise(all.columns.col(j), rows);
  }
  const Design part = all.subset(rows);
  const LeastSquares fit(part, Vector::Ones(part.rows()), tolerance);

  Basis result{fit.orthonormalised(std::move(all)), {}};
  Index place = 0;
  for (const Index j : dense_columns_) {
    if (fit.is_aliased(place++)) result.dropped.push_back(j);
  }
  // If no row is at the reference level, the other levels' indicators add up to the intercept, so
  // one is dropped.
  bool one_too_many = part.size(0) == 0;
  for (Index g = part.groups() - 1; g > 0; --g) {
    if (part.size(g) == 0 || std::exchange(one_too_many, false)) {
      result.dropped.push_back(factor_columns_[static_cast<std::size_t>(g) - 1]);
    }
  }
  std::ranges::sort(result.dropped);
  return result;
}

}  // namespace trunccomp::adjusted
