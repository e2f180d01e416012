#pragma once

#include <span>
#include <vector>

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// A design's rows, sorted so that the rows of each cluster are consecutive. Within a cluster they
// are in the order of the design's groups, such as sites (regression/design.hpp).
class ClusterRows {
 public:
  // The rows that one cluster has in one of the design's groups, as places in the sorted order.
  struct Cell {
    Index group;
    Index start;
    Index size;
  };

  // `cluster` has each row's cluster, from 0 up to `clusters`.
  ClusterRows(const Design& design, const Indices& cluster, Index clusters);

  [[nodiscard]] const Indices& order() const { return order_; }  // The design's row at each place.
  [[nodiscard]] Index start(Index g) const { return starts_[static_cast<std::size_t>(g)]; }
  [[nodiscard]] Index size(Index g) const { return start(g + 1) - start(g); }
  [[nodiscard]] std::span<const Cell> cells(Index g) const;
  [[nodiscard]] std::span<const Index> rows(const Cell& cell) const {
    return {order_.begin() + cell.start, static_cast<std::size_t>(cell.size)};
  }

 private:
  Indices starts_;
  Indices order_;
  Indices first_cells_;
  std::vector<Cell> cells_;
};

// The rows in the order of their keys, which lie below `count`, and where each key's rows start.
// Rows with the same key keep their order.
struct SortedRows {
  Indices starts;
  Indices order;
};
[[nodiscard]] SortedRows sort_by_key(const Indices& keys, Index count);

[[nodiscard]] Indices gather_indices(const Indices& values, const Indices& rows);
[[nodiscard]] Matrix gather_rows(const Matrix& columns, const Indices& rows);

}  // namespace trunccomp::adjusted
