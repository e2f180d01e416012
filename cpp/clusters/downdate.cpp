#include "clusters/downdate.hpp"

#include "clusters/elimination.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// The subtraction is used only if the other clusters hold this share of each column's squared norm.
// It then loses at most four of the sixteen digits.
constexpr double least_remaining_share = 1e-4;

// With many columns, one cluster's cross products can take seconds.
constexpr Index columns_between_checkpoints = 16;

}  // namespace

Downdate::Downdate(const Design& design, const LeastSquares& fit, const ClusterRows& rows,
                   const Vector& values)
    : design_(&design),
      rows_(&rows),
      columns_(gather_rows(fit.directions(), rows.order())),
      values_(gather(values, rows.order())),
      floors_(Vector::Constant(columns_.cols(), least_remaining_share)),
      system_(columns_.cols(), columns_.cols()),
      right_side_(columns_.cols()),
      sums_(columns_.cols(), design.groups()) {}

const Downdate::Solution* Downdate::without(Index g) {
  const Index width = columns_.cols();
  const auto own = columns_.middleRows(rows_->start(g), rows_->size(g));
  const auto own_values = values_.segment(rows_->start(g), rows_->size(g));
  for (Index k = 0; k < width; ++k) {
    if ((k + 1) % columns_between_checkpoints == 0) checkpoint();
    for (Index j = 0; j <= k; ++j) system_(j, k) = (j == k ? 1 : 0) - own.col(j).dot(own.col(k));
    right_side_[k] = own.col(k).dot(own_values);
  }

  // This is 1 / (n - m). A group that lies wholly in the cluster has sums of 0 and needs no
  // intercept, so it gets 0.
  const auto inverse_rest = [&](const ClusterRows::Cell& cell) {
    const Index rest = design_->size(cell.group) - cell.size;
    return rest > 0 ? 1 / static_cast<double>(rest) : 0;
  };
  solution_.levels.clear();
  solution_.explained = 0;
  for (Index c = 0; const auto& cell : rows_->cells(g)) {
    const double inverse = inverse_rest(cell);
    const double total = values_.segment(cell.start, cell.size).sum();
    for (Index k = 0; k < width; ++k) {
      const double sum = sums_(k, c) = columns_.col(k).segment(cell.start, cell.size).sum();
      for (Index j = 0; j <= k; ++j) system_(j, k) -= sums_(j, c) * sum * inverse;
      right_side_[k] += sum * total * inverse;
    }
    solution_.levels.push_back(total * inverse);
    solution_.explained += total * total * inverse;
    ++c;
  }
  if (!eliminate(system_, floors_)) return nullptr;

  solution_.slopes = right_side_;
  substitute(system_, solution_.slopes);
  for (Index c = 0; const auto& cell : rows_->cells(g)) {
    solution_.levels[static_cast<std::size_t>(c)] +=
        sums_.col(c).dot(solution_.slopes) * inverse_rest(cell);
    ++c;
  }
  solution_.explained += right_side_.dot(solution_.slopes);
  solution_.own_square = own_values.squaredNorm();
  return &solution_;
}

}  // namespace trunccomp::adjusted
