#include "batch/tests.hpp"

#include <cmath>

#include "batch/model_tests.hpp"
#include "inference/inversion.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

constexpr double effort_with_intervals = 4;

class Tester {
 public:
  Tester(const Batch& batch, const TestRequest& request, const TestTable& table)
      : method_(batch.method),
        request_(request),
        table_(table),
        atom_(atom_value(batch.source->atom())) {}

  void operator()(const Group& group) {
    write_tests(group);
    if (request_.critical_value) write_intervals(group, *request_.critical_value);
  }

 private:
  [[gnu::flatten]] void write_tests(const Group& group) {
    for (std::size_t i = 0; i < group.size(); ++i) {
      const Sample& control = group.controls[i];
      const Sample& treated = group.treated[i];
      const OddsTest& odds =
          odds_.test(control, treated, request_.null_odds.number(group.first + i));
      queries_[i] = {&control, &treated, request_.null_mean.number(group.first + i)};
      tests_[i] = odds.test;
      table_.write_observed(group.first + i, {control.observed(), treated.observed()});
      estimates_[i] = estimates(control, treated, odds, atom_);
    }
    add_mean_parts(method_, {queries_.data(), group.size()}, tests_);
    for (std::size_t i = 0; i < group.size(); ++i) {
      const auto& [mean, odds, combined] = estimates_[i];
      table_.write_test(group.first + i, tests_[i], mean, odds, combined);
    }
  }

  void write_intervals(const Group& group, double level) {
    const auto has_mean = [&](std::size_t i) {
      return (tests_[i].status & (status::missing | status::few_observed)) == 0;
    };
    std::array<double, most_queries> ends{};
    std::size_t count = 0;
    for (std::size_t i = 0; i < group.size() && method_ == Method::splrt; ++i) {
      if (!has_mean(i)) continue;
      queries_[count++] = {&group.controls[i], &group.treated[i], -std::sqrt(level)};
      queries_[count++] = {&group.controls[i], &group.treated[i], std::sqrt(level)};
    }
    empirical_bounds({queries_.data(), count}, ends);

    const double* next = ends.data();
    for (std::size_t i = 0; i < group.size(); ++i) {
      const Sample& control = group.controls[i];
      const Sample& treated = group.treated[i];
      const auto checked = [&](Interval found) {
        if (std::isnan(found.low) || std::isnan(found.high)) {
          table_.statuses[group.first + i] |= status::not_converged;
        }
        return found;
      };
      Interval mean;
      Interval odds;
      Wald combined;
      if (has_mean(i) && method_ == Method::splrt) {
        mean = checked({next[0], next[1]});
        next += 2;
      } else if (has_mean(i)) {
        NormalProfile profile(control, treated);
        mean = checked(invert(profile, level));
      }
      if (tests_[i].status != status::missing) {
        if (informs_odds(control, treated)) {
          odds = checked(odds_intervals_.find(control, treated, level, [&] {
            LogisticProfile profile(control, treated);
            return invert(profile, level);
          }));
        }
        combined = combined_wald(control, treated, atom_);
      }
      table_.write_intervals(group.first + i, mean, odds, combined);
    }
  }

  Method method_;
  const TestRequest& request_;
  TestTable table_;
  double atom_;
  OddsMemo odds_;
  TableMemo<Interval> odds_intervals_;
  std::array<Query, most_queries> queries_{};
  std::array<Test, full_group> tests_;
  std::array<Estimates, full_group> estimates_;
};

}  // namespace

double test_batch(const Batch& batch, const TestRequest& request, const TestTable& table) {
  if (batch.needs_models()) return test_models(batch, request, table);
  return for_each_group(batch, request.critical_value ? effort_with_intervals : 1, table.statuses,
                        [&] { return Tester(batch, request, table); });
}

}  // namespace trunccomp
