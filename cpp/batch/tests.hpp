#pragma once

#include <optional>
#include <vector>

#include "batch/array.hpp"
#include "batch/table.hpp"
#include "batch/trial_loop.hpp"

namespace trunccomp {

struct TestRequest {
  BatchArray null_mean;
  BatchArray null_odds;
  std::optional<Level> level{};       // of the intervals, if they are wanted
  std::vector<Contrast> contrasts{};  // whose estimates, standard errors and intervals are wanted

  [[nodiscard]] Null null(std::size_t trial) const {
    return {null_mean.number(trial), null_odds.number(trial)};
  }
};

// Fills the table, with the same bits for any number of workers. Returns the first value that
// misses the atom by rounding alone, or NaN.
double test_batch(const Batch& batch, const TestRequest& request, const TestTable& table);

}  // namespace trunccomp
