#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "inference/model.hpp"

namespace trunccomp {

namespace row {
enum : std::uint8_t {
  statistic,
  statistic_mean,
  statistic_odds,
  df,
  pvalue,
  log_pvalue,
  mean_diff,
  log_odds_ratio,
  odds_ratio,
  combined_diff,
  count_without_intervals,
  mean_diff_low = count_without_intervals,
  mean_diff_high,
  log_odds_ratio_low,
  log_odds_ratio_high,
  combined_standard_error,
  combined_df,
  count
};

constexpr std::array<const char*, count> names{"statistic",
                                               "statistic_mean",
                                               "statistic_odds",
                                               "df",
                                               "pvalue",
                                               "log_pvalue",
                                               "mean_diff",
                                               "log_odds_ratio",
                                               "odds_ratio",
                                               "combined_diff",
                                               "mean_diff_low",
                                               "mean_diff_high",
                                               "log_odds_ratio_low",
                                               "log_odds_ratio_high",
                                               "combined_standard_error",
                                               "combined_df"};
}  // namespace row

// Bits that tell how a trial's calibration went.
namespace remark {
constexpr std::uint8_t is_bound = 1;            // No assignment was as extreme as the data.
constexpr std::uint8_t some_not_converged = 2;  // Those assignments count as extreme.
constexpr std::uint8_t one_assignment = 4;      // The strata allow no exchange of labels.
}  // namespace remark

// Where a batch's tests go: the rows above, with a column for each trial.
struct TestTable {
  double* numbers;
  Status* statuses;
  std::int64_t* observed;  // A row for each arm.
  std::uint8_t* remarks;   // Only a calibrated batch writes these.
  std::size_t trials;

  void write_observed(std::size_t trial, std::array<std::size_t, 2> counts) const {
    observed[trial] = static_cast<std::int64_t>(counts[0]);
    observed[trials + trial] = static_cast<std::int64_t>(counts[1]);
  }

  // Writes one trial's test. A trial that is missing or inestimable gets NaN degrees of freedom.
  // The p-value is from χ²₂, and is computed here so that it runs in parallel. The caller replaces
  // it where there is only one degree of freedom.
  void write_test(std::size_t trial, const Test& test, double mean_diff, double log_odds_ratio,
                  double combined_diff) const {
    const bool untested = (test.status & (status::missing | status::inestimable)) != 0;
    statuses[trial] = test.status;
    at(row::statistic, trial) = test.statistic();
    at(row::statistic_mean, trial) = test.statistic_mean;
    at(row::statistic_odds, trial) = test.statistic_odds;
    at(row::df, trial) = untested ? not_a_number : test.df;
    at(row::log_pvalue, trial) = 0 - test.statistic() / 2;
    at(row::pvalue, trial) = std::exp(-test.statistic() / 2);
    at(row::mean_diff, trial) = mean_diff;
    at(row::log_odds_ratio, trial) = log_odds_ratio;
    at(row::odds_ratio, trial) = std::exp(log_odds_ratio);
    at(row::combined_diff, trial) = combined_diff;
  }

  void write_intervals(std::size_t trial, Interval mean, Interval odds, Wald combined) const {
    at(row::mean_diff_low, trial) = mean.low;
    at(row::mean_diff_high, trial) = mean.high;
    at(row::log_odds_ratio_low, trial) = odds.low;
    at(row::log_odds_ratio_high, trial) = odds.high;
    at(row::combined_standard_error, trial) = combined.standard_error;
    at(row::combined_df, trial) = combined.df;
  }

  [[nodiscard]] double& at(std::size_t field, std::size_t trial) const {
    return numbers[field * trials + trial];
  }
};

}  // namespace trunccomp
