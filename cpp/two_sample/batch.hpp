#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "inference/model.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// An array of doubles over a batch's axes, read where it lies. For an arm, `first` holds the
// patients of the first trial; for a null value, just that value.
struct BatchOperand {
  View first;
  std::vector<std::ptrdiff_t> strides;  // in bytes, one for each axis of the batch
};

struct Batch {
  Method method = Method::splrt;
  std::vector<std::size_t> shape;
  // Control, treated, the null mean difference and the null log odds ratio.
  std::array<BatchOperand, 4> operands;
  double atom = 0;
  NanPolicy nan_policy = NanPolicy::propagate;
  std::optional<double> critical_value;  // for intervals, if they are wanted

  [[nodiscard]] std::size_t trials() const;
  // Of one trial.
  [[nodiscard]] std::size_t values() const {
    return operands[0].first.size + operands[1].first.size;
  }
};

// The results of a batch form a table with these rows, and a column for each trial in C order.
namespace row {
enum : std::uint8_t {
  statistic,
  statistic_mean,
  statistic_odds,
  df,
  mean_diff,
  log_odds_ratio,
  combined_diff,
  count_without_intervals,
  mean_diff_low = count_without_intervals,
  mean_diff_high,
  log_odds_ratio_low,
  log_odds_ratio_high,
  welch_standard_error,
  welch_df,
  count
};
}  // namespace row

// Fills the table and the statuses, with the same bits for any number of workers. Returns the
// first value that `near_atom` finds, or NaN.
double test_batch(const Batch& batch, double* table, Status* statuses, std::size_t workers);

}  // namespace trunccomp
