#include "batch/tests.hpp"

#include <cmath>

#include "inference/inversion.hpp"
#include "two_sample/analysis.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

constexpr double effort_with_intervals = 4;

class Tester {
 public:
  Tester(const TestRequest& request, const TestTable& table, double atom)
      : request_(request), table_(table), atom_(atom) {}

  void operator()(const Group& group) {
    for (std::size_t i = 0; i < group.size(); ++i) {
      write_test(group.first + i, group.controls[i], group.treated[i]);
      if (request_.critical_value) {
        write_intervals(group.first + i, group.controls[i], group.treated[i],
                        *request_.critical_value);
      }
    }
  }

 private:
  void write_test(std::size_t trial, const Sample& control, const Sample& treated) {
    const OddsTest& odds = odds_.test(control, treated, request_.null_odds.number(trial));
    const Test result =
        test(request_.method, control, treated, odds, request_.null_mean.number(trial));
    const Estimates found = estimates(control, treated, odds, atom_);
    table_.write_test(trial, result, found.mean_diff, found.log_odds_ratio, found.combined_diff);
  }

  void write_intervals(std::size_t trial, const Sample& control, const Sample& treated,
                       double level) {
    Status& flags = table_.statuses[trial];
    const auto interval = [&](auto profile) {
      const Interval ends = invert(profile, level);
      if (std::isnan(ends.low) || std::isnan(ends.high)) flags |= status::not_converged;
      return ends;
    };
    Interval mean;
    Interval odds;
    Wald combined;
    if (flags != status::missing) {
      if (informs_mean(request_.method, control, treated)) {
        mean = request_.method == Method::splrt ? interval(EmpiricalProfile(control, treated))
                                                : interval(NormalProfile(control, treated));
      }
      if (informs_odds(control, treated)) odds = interval(LogisticProfile(control, treated));
      combined = welch(control, treated, atom_);
    }
    table_.write_intervals(trial, mean, odds, combined);
  }

  const TestRequest& request_;
  TestTable table_;
  double atom_;
  OddsMemo odds_;
};

}  // namespace

double test_batch(const Batch& batch, const TestRequest& request, const TestTable& table) {
  return for_each_group(batch, request.critical_value ? effort_with_intervals : 1,
                        [&] { return Tester(request, table, batch.atom); });
}

}  // namespace trunccomp
