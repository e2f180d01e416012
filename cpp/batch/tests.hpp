#pragma once

#include <optional>

#include "batch/array.hpp"
#include "batch/table.hpp"
#include "batch/trial_loop.hpp"

namespace trunccomp {

struct TestRequest {
  BatchArray null_mean;
  BatchArray null_odds;
  std::optional<double> critical_value;  // for intervals, if they are wanted
};

// Fills the table, with the same bits for any number of workers. Returns the first value that
// misses the atom by rounding alone, or NaN.
double test_batch(const Batch& batch, const TestRequest& request, const TestTable& table);

}  // namespace trunccomp
