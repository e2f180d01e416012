#include "two_sample/batch.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <memory>
#include <numeric>

#include "inference/inversion.hpp"
#include "support/parallel.hpp"
#include "two_sample/analysis.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp {
namespace {

// A block takes some tenths of a millisecond, several times the cost of starting a thread.
constexpr std::size_t values_per_block = 1 << 16;

// What a trial costs beside its values, counted in values.
constexpr std::size_t trial_overhead = 200;

double scalar(const View& view) {
  double value = 0;
  std::memcpy(&value, view.data, sizeof value);
  return value;
}

// Analyses trials of a batch, one at a time, in one thread's scratch space.
class Analyst {
 public:
  Analyst(const Batch& batch, double* table, Status* statuses)
      : batch_(batch), trials_(batch.trials()), table_(table), statuses_(statuses) {}

  // Returns the first value near the atom, or NaN.
  double analyse(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    for (std::size_t trial = begin; trial < end; ++trial) {
      const std::array<View, 4> views = locate(trial);
      control_.load(views[0], batch_.atom, batch_.nan_policy);
      treated_.load(views[1], batch_.atom, batch_.nan_policy);
      write_test(trial, {scalar(views[2]), scalar(views[3])});
      if (batch_.critical_value) write_intervals(trial, *batch_.critical_value);
      if (std::isnan(suspect)) suspect = near_atom(control_, treated_, batch_.atom);
    }
    return suspect;
  }

 private:
  [[nodiscard]] std::array<View, 4> locate(std::size_t trial) const {
    std::array<View, 4> views;
    for (std::size_t j = 0; j < views.size(); ++j) views[j] = batch_.operands[j].first;
    for (std::size_t axis = batch_.shape.size(); axis-- > 0;) {
      std::size_t index = trial;
      if (axis > 0) {
        index = trial % batch_.shape[axis];
        trial /= batch_.shape[axis];
      }
      for (std::size_t j = 0; j < views.size(); ++j) {
        views[j].data = static_cast<const std::byte*>(views[j].data) +
                        static_cast<std::ptrdiff_t>(index) * batch_.operands[j].strides[axis];
      }
    }
    return views;
  }

  void write(std::size_t field, std::size_t trial, double value) {
    table_[field * trials_ + trial] = value;
  }

  void write_test(std::size_t trial, Null null) {
    const Test result = test(batch_.method, control_, treated_, null);
    const Estimates contrasts = estimates(control_, treated_, batch_.atom);
    statuses_[trial] = result.status;
    write(row::statistic, trial, result.statistic());
    write(row::statistic_mean, trial, result.statistic_mean);
    write(row::statistic_odds, trial, result.statistic_odds);
    write(row::df, trial, result.status == status::missing ? not_a_number : result.df);
    write(row::mean_diff, trial, contrasts.mean_diff);
    write(row::log_odds_ratio, trial, contrasts.log_odds_ratio);
    write(row::combined_diff, trial, contrasts.combined_diff);
  }

  void write_intervals(std::size_t trial, double level) {
    const auto interval = [&](auto profile) {
      const Interval ends = invert(profile, level);
      if (std::isnan(ends.low) || std::isnan(ends.high)) statuses_[trial] |= status::not_converged;
      return ends;
    };
    Interval mean;
    Interval odds;
    Wald combined;
    if (statuses_[trial] != status::missing) {
      if (informs_mean(batch_.method, control_, treated_)) {
        mean = batch_.method == Method::splrt ? interval(EmpiricalProfile(control_, treated_))
                                              : interval(NormalProfile(control_, treated_));
      }
      if (informs_odds(control_, treated_)) odds = interval(LogisticProfile(control_, treated_));
      combined = welch(control_, treated_, batch_.atom);
    }
    write(row::mean_diff_low, trial, mean.low);
    write(row::mean_diff_high, trial, mean.high);
    write(row::log_odds_ratio_low, trial, odds.low);
    write(row::log_odds_ratio_high, trial, odds.high);
    write(row::welch_standard_error, trial, combined.standard_error);
    write(row::welch_df, trial, combined.df);
  }

  const Batch& batch_;
  std::size_t trials_;
  double* table_;
  Status* statuses_;
  Sample control_;
  Sample treated_;
};

}  // namespace

std::size_t Batch::trials() const {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>());
}

double test_batch(const Batch& batch, double* table, Status* statuses, std::size_t workers) {
  const std::size_t trials = batch.trials();
  const std::size_t cost =
      batch.operands[0].first.size + batch.operands[1].first.size + trial_overhead;
  const std::size_t block_size = std::max<std::size_t>(1, values_per_block / cost);
  std::vector<double> suspects((trials + block_size - 1) / block_size);
  for_each_block(suspects.size(), workers, [&]() -> BlockWorker {
    return [&, analyst = std::make_shared<Analyst>(batch, table, statuses)](std::size_t block) {
      const std::size_t begin = block * block_size;
      suspects[block] = analyst->analyse(begin, std::min(trials, begin + block_size));
    };
  });
  const auto found = std::ranges::find_if(suspects, [](double x) { return !std::isnan(x); });
  return found == suspects.end() ? not_a_number : *found;
}

}  // namespace trunccomp
