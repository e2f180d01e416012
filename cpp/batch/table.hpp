#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "answers/reason.hpp"
#include "inference/model.hpp"
#include "two_sample/joint_test.hpp"

namespace trunccomp {

// The numbers of every test, in the order of the fields of Python's `Result`.
namespace row {
enum : std::uint8_t {
  statistic,
  pvalue,
  log_pvalue,
  df,
  statistic_mean,
  statistic_odds,
  mean_diff,
  log_odds_ratio,
  odds_ratio,
  combined_diff,
  count
};
}  // namespace row

// The paper's three contrasts come first in `contrasts` (inference/contrast.hpp). They get
// intervals whenever a level is given, and the others only if they are asked for.
constexpr std::size_t paper_contrasts = 3;

// Where a batch's tests go. Each array has a column for each trial.
struct TestTable {
  std::size_t trials;
  double* numbers;  // The rows above.
  Status* statuses;
  std::int64_t* observed;  // A row for each arm.

  // These are written only if a level, contrasts or a calibration was asked for. `reasons` must
  // start as 0. The other two have two rows for each contrast, in the order of `Contrast`.
  Reasons* reasons = nullptr;
  double* intervals = nullptr;  // The low and the high ends.
  double* estimates = nullptr;  // The estimates and their standard errors.

  void write_observed(std::size_t trial, std::array<std::size_t, 2> counts) const {
    observed[trial] = static_cast<std::int64_t>(counts[0]);
    observed[trials + trial] = static_cast<std::int64_t>(counts[1]);
  }

  // A trial that is missing or inestimable gets NaN degrees of freedom.
  void write_test(std::size_t trial, const Test& test, const Estimates& found) const {
    const bool untested = (test.status & (status::missing | status::inestimable)) != 0;
    const auto at = [&](std::size_t field) -> double& { return numbers[field * trials + trial]; };
    const Tail tail = chi_squared_tail(test.statistic(), test.df);
    statuses[trial] = test.status;
    at(row::statistic) = test.statistic();
    at(row::pvalue) = tail.pvalue;
    at(row::log_pvalue) = tail.log_pvalue;
    at(row::df) = untested ? not_a_number : test.df;
    at(row::statistic_mean) = test.statistic_mean;
    at(row::statistic_odds) = test.statistic_odds;
    at(row::mean_diff) = found.mean_diff;
    at(row::log_odds_ratio) = found.log_odds_ratio;
    at(row::odds_ratio) = std::exp(found.log_odds_ratio);
    at(row::combined_diff) = found.combined_diff;
  }

  void write_interval(std::size_t trial, Contrast contrast, Interval ends, Reason reason) const {
    write_pair(intervals, trial, contrast, {ends.low, ends.high}, reason);
  }

  void write_pair(double* rows, std::size_t trial, Contrast contrast, std::array<double, 2> pair,
                  Reason reason) const {
    double* const first = rows + 2 * static_cast<std::size_t>(contrast) * trials + trial;
    first[0] = pair[0];
    first[trials] = pair[1];
    reasons[trial] |= bit_of(reason);
    if (reason == Reason::not_converged) statuses[trial] |= status::not_converged;
  }
};

}  // namespace trunccomp
