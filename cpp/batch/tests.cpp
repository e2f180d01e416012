#include "batch/tests.hpp"

#include <algorithm>
#include <cmath>

#include "answers/joint.hpp"
#include "answers/one_contrast.hpp"
#include "inference/inversion.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

// What a trial's intervals cost, in tests of that trial.
constexpr double effort_of_model_intervals = 10;
constexpr double effort_of_sample_intervals = 4;

void test_model(const Batch& batch, const TestRequest& request, const TestTable& table,
                std::size_t index, const FittedTrial& trial) {
  const Model& model = *trial.model;
  Test test;
  if (trial.calibrated == nullptr) {
    test = model.is_clustered() ? test_at(model, request.null(index)) : model.test();
  } else {
    const CalibratedTest found =
        trial.calibrated->counted_test(request.null(index), batch.resampling->stop_after);
    test = found.test;
    table.reasons[index] = reasons_of(found.count);
  }
  table.write_observed(index, trial.observed);
  table.write_test(index, test,
                   {model.estimate(Contrast::mean_diff), model.estimate(Contrast::log_odds_ratio),
                    model.estimate(Contrast::combined_diff)});

  for (const Contrast contrast : request.contrasts) {
    const std::array found{model.estimate(contrast), model.wald(contrast).standard_error};
    const Reason reason =
        std::isnan(found[0]) || std::isnan(found[1]) ? why_no_error(model, contrast) : Reason::none;
    table.write_pair(table.estimates, index, contrast, found, reason);
  }
  for (std::size_t c = 0; c < contrasts.size() && request.level; ++c) {
    const Contrast contrast = contrasts.at(c).contrast;
    if (c >= paper_contrasts && std::ranges::count(request.contrasts, contrast) == 0) continue;
    const IntervalAnswer answer = interval_of(model, contrast, *request.level);
    table.write_interval(index, contrast, answer.ends, answer.reason);
  }
}

// The shortcut for trials without covariates, clusters or calibration. It gives the numbers of
// `test_model`, for a group of trials at a time.
class Tester {
 public:
  Tester(const Batch& batch, const TestRequest& request, const TestTable& table)
      : method_(batch.method),
        request_(request),
        table_(table),
        atom_(atom_value(batch.source->atom())),
        has_atom_(!std::isnan(batch.source->atom())) {}

  void operator()(const Group& group) {
    write_tests(group);
    if (request_.level) write_intervals(group, *request_.level);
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
      table_.write_test(group.first + i, tests_[i], estimates_[i]);
    }
  }

  void write_intervals(const Group& group, const Level& confidence) {
    const double level = confidence.chi_squared(1);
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
      const auto flags =
          tests_[i].status & ~(status::no_overlap | (has_atom_ ? 0 : status::no_atoms));
      const bool lacks_variation = std::isnan(combined.standard_error) && flags == 0;
      table_.write_interval(group.first + i, Contrast::mean_diff, mean, Reason::none);
      table_.write_interval(group.first + i, Contrast::log_odds_ratio, odds, Reason::none);
      table_.write_interval(group.first + i, Contrast::combined_diff,
                            wald_interval(estimates_[i].combined_diff, combined, confidence),
                            lacks_variation ? Reason::no_variation : Reason::none);
    }
  }

  Method method_;
  const TestRequest& request_;
  TestTable table_;
  double atom_;
  bool has_atom_;
  OddsMemo odds_;
  TableMemo<Interval> odds_intervals_;
  std::array<Query, most_queries> queries_{};
  std::array<Test, full_group> tests_;
  std::array<Estimates, full_group> estimates_;
};

}  // namespace

double test_batch(const Batch& batch, const TestRequest& request, const TestTable& table) {
  Analysis analysis{
      .of_models =
          [&] { return std::bind_front(test_model, std::cref(batch), std::cref(request), table); },
      .effort_of_models = request.level ? effort_of_model_intervals : 1,
      .effort_of_samples = request.level ? effort_of_sample_intervals : 1,
      .null = [&](std::size_t index) { return request.null(index); },
      .needs_full_models = request.level || !request.contrasts.empty()};
  if (request.contrasts.empty())
    analysis.of_samples = [&] { return Tester(batch, request, table); };
  return for_each_trial(batch, analysis, table.statuses);
}

}  // namespace trunccomp
