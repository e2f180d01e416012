#include "clusters/cluster_rows.hpp"

#include <algorithm>
#include <utility>

namespace trunccomp::adjusted {

ClusterRows::ClusterRows(const Design& design, const Indices& cluster, Index clusters) {
  SortedRows sorted = sort_by_key(cluster, clusters);
  starts_ = std::move(sorted.starts);
  order_ = std::move(sorted.order);
  for (Index g = 0; g < clusters; ++g) {
    first_cells_.push_back(std::ssize(cells_));
    const auto last = order_.begin() + start(g + 1);
    for (auto first = order_.begin() + start(g); first != last;) {
      const auto next_group = std::ranges::upper_bound(design.starts, *first);
      const auto end = std::lower_bound(first, last, *next_group);
      cells_.push_back(
          {next_group - design.starts.begin() - 1, first - order_.begin(), end - first});
      first = end;
    }
  }
  first_cells_.push_back(std::ssize(cells_));
}

std::span<const ClusterRows::Cell> ClusterRows::cells(Index g) const {
  const auto first = first_cells_.begin() + g;
  return {cells_.begin() + first[0], cells_.begin() + first[1]};
}

SortedRows sort_by_key(const Indices& keys, Index count) {
  SortedRows sorted{{}, every_row(std::ssize(keys))};
  sorted.starts = sort_by(keys, static_cast<std::size_t>(count), sorted.order);
  return sorted;
}

Indices gather_indices(const Indices& values, const Indices& rows) {
  Indices result(rows.size());
  std::ranges::transform(rows, result.begin(),
                         [&](Index row) { return values[static_cast<std::size_t>(row)]; });
  return result;
}

Matrix gather_rows(const Matrix& columns, const Indices& rows) {
  Matrix result(std::ssize(rows), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    std::ranges::transform(rows, result.col(j).data(), [&](Index row) { return columns(row, j); });
  }
  return result;
}

}  // namespace trunccomp::adjusted
