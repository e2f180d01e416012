#include "batch/model_tests.hpp"

#include <cmath>
#include <stdexcept>

#include "batch/fitted_trial.hpp"
#include "batch/regular_shortcut.hpp"
#include "inference/inversion.hpp"

namespace trunccomp {
namespace {

// What the intervals cost, in tests of the same trial.
constexpr double interval_effort = 10;

class ModelTester {
 public:
  ModelTester(const Batch& batch, const TestRequest& request, const TestTable& table)
      : batch_(&batch), request_(&request), table_(table), shortcut_(batch) {}

  void operator()(std::size_t index, const BatchTrial& trial) {
    table_.write_observed(index, trial.observed);
    const Null null{request_->null_mean.number(index), request_->null_odds.number(index)};
    auto found = shortcut_.test(trial, null);
    if (!found || request_->critical_value) {
      const FittedTrial fitted(*batch_, trial, null);
      if (!fitted.has_model()) {
        write_untested(index, fitted.status());
        return;
      }
      const Model& model = fitted.model();
      if (!found) {
        found = {test(index, fitted, null), model.estimate(Contrast::mean_diff),
                 model.estimate(Contrast::log_odds_ratio), model.estimate(Contrast::combined_diff)};
      }
      if (const auto level = request_->critical_value) {
        write_intervals(index, model, *level, found->test.status);
      }
    }
    table_.write_test(index, found->test, found->mean_diff, found->log_odds_ratio,
                      found->combined_diff);
  }

 private:
  [[nodiscard]] Test test(std::size_t index, const FittedTrial& fitted, Null null) const {
    const CalibratedModel* const calibrated = fitted.calibrated();
    if (calibrated == nullptr) return fitted.model().test();
    const CalibratedTest found = calibrated->counted_test(null, batch_->resampling->stop_after);
    const PermutationCount& count = found.count;
    table_.remarks[index] =
        (count.is_bound() ? remark::is_bound : 0) |
        (count.not_converged > 0 ? remark::some_not_converged : 0) |
        (calibrated->assignments() == 1 && count.exhaustive ? remark::one_assignment : 0);
    return found.test;
  }

  void write_intervals(std::size_t index, const Model& model, double level, Status& flags) const {
    const auto interval = [&](Contrast contrast) {
      const auto profile = model.profile(contrast);
      if (!profile) return Interval{};
      const Interval ends = invert(*profile, level);
      if (std::isnan(ends.low) || std::isnan(ends.high)) flags |= status::not_converged;
      return ends;
    };
    table_.write_intervals(index, interval(Contrast::mean_diff), interval(Contrast::log_odds_ratio),
                           model.wald(Contrast::combined_diff));
  }

  void write_untested(std::size_t index, Status reason) const {
    constexpr double none = not_a_number;
    table_.write_test(index, {none, none, 0, reason}, none, none, none);
    if (request_->critical_value) table_.write_intervals(index, {}, {}, {});
    if (batch_->resampling) table_.remarks[index] = 0;
  }

  const Batch* batch_;
  const TestRequest* request_;
  TestTable table_;
  RegularShortcut shortcut_;
};

}  // namespace

double test_models(const Batch& batch, const TestRequest& request, const TestTable& table) {
  const double effort = effort_of_test(batch) * (request.critical_value ? interval_effort : 1);
  return for_each_trial(batch, effort, table.statuses,
                        [&] { return ModelTester(batch, request, table); });
}

void verdict_batch(const Batch& batch, const Thresholds& thresholds, const VerdictTable& table) {
  if (!batch.resampling) throw std::invalid_argument("verdicts are for calibrated batches");
  const auto decide = [&](std::size_t index, const BatchTrial& trial) {
    const FittedTrial fitted(batch, trial);
    table.rejected[index] = false;
    table.combined_diff[index] = not_a_number;
    table.statuses[index] = fitted.status();
    if (!fitted.has_model()) return;
    const Reach reach = fitted.calibrated()->reaches(thresholds);
    table.rejected[index] = reach == Reach::reached;
    table.combined_diff[index] = fitted.model().estimate(Contrast::combined_diff);
    if (reach == Reach::not_converged) table.statuses[index] |= status::not_converged;
  };
  for_each_trial(batch, effort_of_test(batch), table.statuses, [&] { return decide; });
}

}  // namespace trunccomp
