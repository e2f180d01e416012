#include "batch/regions_and_surfaces.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "answers/joint.hpp"
#include "inference/curve.hpp"
#include "inference/region_boundary.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

// What a point on one part's profile and a cell of a surface cost, in tests.
constexpr double point_effort = 0.2;
constexpr double cell_effort = 0.005;

// Trials with the same 2×2 table have the same W2, so it is cached for an axis of up to this many
// values. The cache then takes at most 1 MiB.
constexpr std::size_t most_remembered = 128;

// About what a model's region or surface costs, in tests of the same trial.
constexpr double joint_effort = 25;

Status status_after(const Model& model, Reason reason) {
  return model.plain().status() |
         (reason == Reason::not_converged ? status::not_converged : status::ok);
}

// Calls `use` with W1's profile, for samples that inform it.
template <class Use>
void with_mean_profile(Method method, const Sample& control, const Sample& treated, Use use) {
  if (method == Method::lrt) {
    NormalProfile profile(control, treated);
    use(profile);
  } else {
    EmpiricalProfile profile(control, treated);
    use(profile);
  }
}

// Tests each trial and gives it to `writer`, which returns whether its solvers converged.
template <class Writer>
GroupWorker with_statuses(Method method, Status* statuses, Writer writer) {
  return [=, odds = OddsMemo()](const Group& group) mutable {
    for (std::size_t i = 0; i < group.size(); ++i) {
      const Sample& control = group.controls[i];
      const Sample& treated = group.treated[i];
      Status& flags = statuses[group.first + i];
      flags = test(method, control, treated, odds.test(control, treated)).status;
      if (!writer.write(group.first + i, control, treated)) flags |= status::not_converged;
    }
  };
}

class RegionWriter {
 public:
  RegionWriter(Method method, const Circle& circle, std::size_t points, const RegionTable& table)
      : method_(method), circle_(circle), points_(points), table_(table) {}

  bool write(std::size_t trial, const Sample& control, const Sample& treated) {
    const std::span means(table_.mean_diff + trial * points_, points_);
    const std::span odds(table_.log_odds_ratio + trial * points_, points_);
    if (control.missing() || treated.missing() || !informs_mean(method_, control, treated) ||
        !informs_odds(control, treated)) {
      std::ranges::fill(means, not_a_number);
      std::ranges::fill(odds, not_a_number);
      return true;
    }
    with_mean_profile(method_, control, treated,
                      [&](Profile& profile) { circle_.trace_mean(profile, means); });
    const double* const earlier = odds_rows_.find(control, treated, 0, [&] {
      LogisticProfile profile(control, treated);
      circle_.trace_odds(profile, odds);
      return odds.data();
    });
    if (earlier != odds.data()) std::copy_n(earlier, points_, odds.begin());
    return count_nans(means) + count_nans(odds) == 0;
  }

 private:
  Method method_;
  const Circle& circle_;
  std::size_t points_;
  RegionTable table_;
  TableMemo<const double*> odds_rows_;  // in the table
};

class SurfaceWriter {
 public:
  SurfaceWriter(Method method, const SurfaceTable& table)
      : method_(method),
        table_(table),
        nans_(count_nans(table.mean_diff) + count_nans(table.log_odds_ratio)),
        mean_part_(table.mean_diff.size()) {}

  bool write(std::size_t trial, const Sample& control, const Sample& treated) {
    const std::size_t cells = table_.mean_diff.size() * table_.log_odds_ratio.size();
    double* cell = table_.statistics + trial * cells;
    if (control.missing() || treated.missing()) {
      std::fill_n(cell, cells, not_a_number);
      return true;
    }
    if (informs_mean(method_, control, treated)) {
      with_mean_profile(method_, control, treated, [&](Profile& profile) {
        trace_curve(profile, table_.mean_diff, mean_part_);
      });
    } else {
      flat_curve(table_.mean_diff, mean_part_);
    }
    const auto trace = [&] { return trace_odds(control, treated); };
    const std::vector<double>& odds_part = table_.log_odds_ratio.size() <= most_remembered
                                               ? odds_parts_.find(control, treated, 0, trace)
                                               : odds_part_ = trace();
    for (const double w1 : mean_part_) {
      cell = std::ranges::transform(odds_part, cell, [w1](double w2) { return w1 + w2; }).out;
    }
    checkpoint();
    return count_nans(mean_part_) + count_nans(odds_part) == nans_;
  }

 private:
  [[nodiscard]] std::vector<double> trace_odds(const Sample& control, const Sample& treated) const {
    std::vector<double> part(table_.log_odds_ratio.size());
    if (informs_odds(control, treated)) {
      LogisticProfile profile(control, treated);
      trace_curve(profile, table_.log_odds_ratio, part);
    } else {
      flat_curve(table_.log_odds_ratio, part);
    }
    return part;
  }

  Method method_;
  SurfaceTable table_;
  std::size_t nans_;  // on the axes
  std::vector<double> mean_part_;
  std::vector<double> odds_part_;
  TableMemo<std::vector<double>> odds_parts_;
};

}  // namespace

double region_batch(const Batch& batch, const Level& level, std::size_t points,
                    const RegionTable& table) {
  const auto of_model = [&](std::size_t index, const FittedTrial& trial) {
    const Reason reason = region_of(*trial.model, level, {table.mean_diff + index * points, points},
                                    {table.log_odds_ratio + index * points, points});
    table.statuses[index] = status_after(*trial.model, reason);
  };
  const Circle circle(level.chi_squared(2), points);
  const auto of_samples = [&] {
    return with_statuses(batch.method, table.statuses,
                         RegionWriter(batch.method, circle, points, table));
  };
  const double effort = 1 + point_effort * static_cast<double>(points);
  return for_each_trial(batch, {[&] { return of_model; }, joint_effort, of_samples, effort},
                        table.statuses);
}

double surface_batch(const Batch& batch, const SurfaceTable& table) {
  const std::size_t cells = table.mean_diff.size() * table.log_odds_ratio.size();
  const auto of_model = [&](std::size_t index, const FittedTrial& trial) {
    const Reason reason = surface_of(*trial.model, table.mean_diff, table.log_odds_ratio,
                                     {table.statistics + index * cells, cells});
    table.statuses[index] = status_after(*trial.model, reason);
  };
  const auto of_samples = [&] {
    return with_statuses(batch.method, table.statuses, SurfaceWriter(batch.method, table));
  };
  const auto points = static_cast<double>(table.mean_diff.size() + table.log_odds_ratio.size());
  const double effort = 1 + point_effort * points + cell_effort * static_cast<double>(cells);
  return for_each_trial(batch, {[&] { return of_model; }, joint_effort, of_samples, effort},
                        table.statuses);
}

}  // namespace trunccomp
