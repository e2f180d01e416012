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
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

// A block takes some tenths of a millisecond, several times the cost of starting a thread.
constexpr std::size_t values_per_block = 1 << 16;

// What a trial costs beside its values, counted in values.
constexpr std::size_t trial_overhead = 200;

// A trial with more values than this is loaded alone, so that a group takes at most 1 MiB.
constexpr std::size_t most_grouped_values = 1 << 14;

std::size_t group_size(const Batch& batch) {
  return batch.values() <= most_grouped_values ? full_group : 1;
}

double scalar(const View& view) {
  double value = 0;
  std::memcpy(&value, view.data, sizeof value);
  return value;
}

// Analyses trials of a batch in one thread's scratch space.
class Analyst {
 public:
  Analyst(const Batch& batch, double* table, Status* statuses)
      : batch_(batch), trials_(batch.trials()), table_(table), statuses_(statuses) {}

  // Returns the first value near the atom, or NaN.
  double analyse(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    const std::size_t most = group_size(batch_);
    for (std::size_t first = begin; first < end; first += most) {
      const std::size_t count = std::min(most, end - first);
      locate_group(first, count);
      for (std::size_t arm = 0; arm < 2; ++arm) {
        Sample::load({arms_[arm].data(), count}, {views_[arm].data(), count}, batch_.atom,
                     batch_.nan_policy);
      }
      for (std::size_t i = 0; i < count; ++i) {
        const Sample& control = arms_[0][i];
        const Sample& treated = arms_[1][i];
        write_test(first + i, control, treated, scalar(views_[2][i]), scalar(views_[3][i]));
        if (batch_.critical_value) {
          write_intervals(first + i, control, treated, *batch_.critical_value);
        }
        if (std::isnan(suspect)) suspect = near_atom(control, treated, batch_.atom);
      }
    }
    return suspect;
  }

 private:
  void locate_group(std::size_t first, std::size_t count) {
    if (count == 1 || first % batch_.shape.back() + count > batch_.shape.back()) {
      for (std::size_t i = 0; i < count; ++i) locate(first + i, i);
      return;
    }
    // The group lies along the last axis.
    locate(first, 0);
    for (std::size_t j = 0; j < views_.size(); ++j) {
      const auto [data, size, stride] = views_[j][0];
      const std::ptrdiff_t step = batch_.operands[j].strides.back();
      for (std::size_t i = 1; i < count; ++i) {
        const std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(i) * step;
        views_[j][i] = {static_cast<const std::byte*>(data) + offset, size, stride};
      }
    }
  }

  // Finds a trial's operands, for its place in the group.
  void locate(std::size_t trial, std::size_t place) {
    for (std::size_t j = 0; j < views_.size(); ++j) views_[j][place] = batch_.operands[j].first;
    for (std::size_t axis = batch_.shape.size(); axis-- > 0;) {
      std::size_t index = trial;
      if (axis > 0) {
        index = trial % batch_.shape[axis];
        trial /= batch_.shape[axis];
      }
      for (std::size_t j = 0; j < views_.size(); ++j) {
        View& view = views_[j][place];
        view.data = static_cast<const std::byte*>(view.data) +
                    static_cast<std::ptrdiff_t>(index) * batch_.operands[j].strides[axis];
      }
    }
  }

  void write(std::size_t field, std::size_t trial, double value) {
    table_[field * trials_ + trial] = value;
  }

  void write_test(std::size_t trial, const Sample& control, const Sample& treated, double null_mean,
                  double null_odds) {
    const OddsTest& odds = odds_.test(control, treated, null_odds);
    const Test result = test(batch_.method, control, treated, odds, null_mean);
    const Estimates contrasts = estimates(control, treated, odds, batch_.atom);
    statuses_[trial] = result.status;
    write(row::statistic, trial, result.statistic());
    write(row::statistic_mean, trial, result.statistic_mean);
    write(row::statistic_odds, trial, result.statistic_odds);
    write(row::df, trial, result.status == status::missing ? not_a_number : result.df);
    write(row::mean_diff, trial, contrasts.mean_diff);
    write(row::log_odds_ratio, trial, contrasts.log_odds_ratio);
    write(row::combined_diff, trial, contrasts.combined_diff);
  }

  void write_intervals(std::size_t trial, const Sample& control, const Sample& treated,
                       double level) {
    const auto interval = [&](auto profile) {
      const Interval ends = invert(profile, level);
      if (std::isnan(ends.low) || std::isnan(ends.high)) statuses_[trial] |= status::not_converged;
      return ends;
    };
    Interval mean;
    Interval odds;
    Wald combined;
    if (statuses_[trial] != status::missing) {
      if (informs_mean(batch_.method, control, treated)) {
        mean = batch_.method == Method::splrt ? interval(EmpiricalProfile(control, treated))
                                              : interval(NormalProfile(control, treated));
      }
      if (informs_odds(control, treated)) odds = interval(LogisticProfile(control, treated));
      combined = welch(control, treated, batch_.atom);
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
  std::array<std::array<View, full_group>, 4> views_;
  std::array<std::array<Sample, full_group>, 2> arms_;
  OddsMemo odds_;
};

}  // namespace

std::size_t Batch::trials() const {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>());
}

double test_batch(const Batch& batch, double* table, Status* statuses, std::size_t workers) {
  const std::size_t trials = batch.trials();
  const std::size_t group = group_size(batch);
  const std::size_t cost = group * (batch.values() + trial_overhead);
  const std::size_t block_size = group * std::max<std::size_t>(1, values_per_block / cost);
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
