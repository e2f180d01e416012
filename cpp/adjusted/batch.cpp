#include "adjusted/batch.hpp"

#include <cmath>
#include <functional>
#include <memory>

#include "adjusted/adjusted_model.hpp"
#include "adjusted/batch_fast_path.hpp"
#include "adjusted/batch_reader.hpp"
#include "inference/inversion.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace adjusted {
namespace {

// What a trial costs, in tests without covariates.
constexpr double effort_of_test = 30;
constexpr double effort_with_intervals = 300;

class BatchTester {
 public:
  BatchTester(const Batch& batch, const BatchCovariates& covariates, const TestRequest& request,
              const TestTable& table)
      : reader_(batch, covariates), request_(&request), table_(table) {}

  double test_range(std::size_t begin, std::size_t end) {
    double suspect = not_a_number;
    for (std::size_t trial = begin; trial < end; ++trial) {
      checkpoint();
      if (const auto view = reader_.read(trial)) {
        test(trial, *view);
        if (std::isnan(suspect)) suspect = reader_.near_atom();
      } else {
        write_untested(trial, status::missing);
      }
    }
    return suspect;
  }

 private:
  void test(std::size_t trial, const TrialView& view) {
    const Null null{request_->null_mean.number(trial), request_->null_odds.number(trial)};
    if (!reader_.has_same_design()) regular_ = RegularTester::for_design(view);
    auto found = regular_ ? regular_->test(request_->method, view, null) : std::nullopt;
    if (!found || request_->critical_value) {
      const AdjustedModel model(request_->method, view, null);
      if (!found && model.report().refusal != Refusal::none) {
        write_untested(trial, status::inestimable);
        return;
      }
      if (!found) {
        found = {model.test(), model.estimate(Contrast::mean_diff),
                 model.estimate(Contrast::log_odds_ratio), model.estimate(Contrast::combined_diff)};
      }
      if (const auto level = request_->critical_value)
        write_intervals(trial, model, *level, found->test.status);
    }
    table_.write_test(trial, found->test, found->mean_diff, found->log_odds_ratio,
                      found->combined_diff);
  }

  void write_intervals(std::size_t trial, const Model& model, double level, Status& flags) const {
    const auto interval = [&](Contrast contrast) {
      const auto profile = model.profile(contrast);
      if (!profile) return Interval{};
      const Interval ends = invert(*profile, level);
      if (std::isnan(ends.low) || std::isnan(ends.high)) flags |= status::not_converged;
      return ends;
    };
    table_.write_intervals(trial, interval(Contrast::mean_diff), interval(Contrast::log_odds_ratio),
                           model.wald(Contrast::combined_diff));
  }

  void write_untested(std::size_t trial, Status reason) const {
    constexpr double none = not_a_number;
    table_.write_test(trial, {none, none, 0, reason}, none, none, none);
    if (request_->critical_value) table_.write_intervals(trial, {}, {}, {});
  }

  TrialReader reader_;
  std::unique_ptr<RegularTester> regular_;
  const TestRequest* request_;
  TestTable table_;
};

}  // namespace
}  // namespace adjusted

double test_adjusted_batch(const Batch& batch, const BatchCovariates& covariates,
                           const TestRequest& request, const TestTable& table) {
  using namespace adjusted;
  const double effort = request.critical_value ? effort_with_intervals : effort_of_test;
  return for_each_range(batch, effort, [&]() -> RangeWorker {
    return std::bind_front(&BatchTester::test_range,
                           std::make_shared<BatchTester>(batch, covariates, request, table));
  });
}

}  // namespace trunccomp
