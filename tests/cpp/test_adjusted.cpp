#include <algorithm>
#include <cmath>
#include <memory>
#include <thread>
#include <vector>

#include "adjusted/adjusted_model.hpp"
#include "helpers.hpp"
#include "inference/inversion.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {
namespace {

constexpr double tolerance = 1e-6;

// The inputs die on return, so that AddressSanitizer sees a model that keeps a view of them.
std::unique_ptr<AdjustedModel> adjust(Method method, const Rows& rows,
                                      const std::vector<std::vector<double>>& columns) {
  Trial trial = rows.trial();
  for (const auto& column : columns) {
    trial.covariates.insert(trial.covariates.end(), column.begin(), column.end());
  }
  return std::make_unique<AdjustedModel>(method, trial.view());
}

std::vector<double> ages(std::size_t size, std::uint64_t seed) {
  Random random(seed, 1);
  std::vector<double> column(size);
  for (double& age : column) age = 40 + 50 * uniform(random);
  return column;
}

std::vector<double> site(std::size_t size, const std::vector<std::size_t>& members) {
  std::vector<double> column(size);
  for (const std::size_t row : members) column[row] = 1;
  return column;
}

TEST_CASE("covariates: a model keeps its promises") {
  const Rows rows(skewed_arm(30, 1), skewed_arm(34, 2));
  for (const Method method : {Method::splrt, Method::lrt}) {
    check_model(*adjust(method, rows, {ages(64, 0)}), tolerance);
  }
}

TEST_CASE("covariates: without any, it is the two-sample model") {
  const Rows rows(skewed_arm(30, 1), skewed_arm(34, 2));
  for (const Method method : {Method::splrt, Method::lrt}) {
    const Test found = adjust(method, rows, {})->test();
    CHECK(found.statistic_mean == near(rows.model(method).test().statistic_mean));
    CHECK(found.statistic_odds == near(rows.model(method).test().statistic_odds));
  }
}

TEST_CASE("covariates: a duplicate, and a site where all died, change nothing") {
  const Rows rows(skewed_arm(30, 1), skewed_arm(34, 2));
  for (const Method method : {Method::splrt, Method::lrt}) {
    Rows more = rows;
    more.add(0, 0);
    more.add(0, 1);
    const auto model = adjust(method, more, {ages(66, 0), ages(66, 0), site(66, {64, 65})});
    const double expected = adjust(method, rows, {ages(64, 0)})->test().statistic();
    CHECK(model->test().statistic() == near(expected, tolerance));
    CHECK(model->report().dropped.size() == 1);
    CHECK(model->report().separated_rows == 2);
  }
}

TEST_CASE("covariates: an aliased arm and a site's only survivor are reported") {
  const Rows rows(skewed_arm(30, 1), skewed_arm(34, 2));
  const std::vector<double> arm(rows.treated.begin(), rows.treated.end());
  CHECK(adjust(Method::splrt, rows, {arm})->report().refusal == Refusal::arm_aliased);
  CHECK(adjust(Method::splrt, rows, {site(64, {0, 1, 30})})->report().exact_rows == 1);
}

TEST_CASE("covariates: whether W reaches a threshold is what W itself says") {
  for (std::uint64_t trial = 0; trial < 8; ++trial) {
    const Rows rows(skewed_arm(12, trial), skewed_arm(14, ~trial));
    const auto model = adjust(Method::splrt, rows, {ages(26, trial), site(26, {1, 2, 5, 14, 17})});
    const auto profile = model->profile(Contrast::mean_diff);
    for (const double errors : {-30.0, -3.0, -1.0, 0.3, 2.0, 4.0}) {
      const double value = profile->estimate() + errors * profile->standard_error();
      const double statistic = profile->at(value).statistic;
      for (const double threshold : {0.0, 1.0, 50.0, statistic * 0.999, statistic * 1.001}) {
        CHECK(profile->reaches(value, threshold) == reach_of(statistic, threshold));
      }
    }
  }
}

TEST_CASE("covariates: a boundary that follows one minimum is that of full searches") {
  for (std::uint64_t trial = 0; trial < 6; ++trial) {
    CAPTURE(trial);
    Rows rows(skewed_arm(15, trial), skewed_arm(16, ~trial));
    for (double& outcome : rows.outcomes) outcome = std::pow(outcome, 3);
    const auto model =
        adjust(Method::splrt, rows, {ages(31, trial), site(31, {0, 1, 2, 5, 16, 17})});
    const auto mean = model->profile(Contrast::mean_diff);
    const auto odds = model->profile(Contrast::log_odds_ratio);
    const Boundary boundary = region_boundary(*mean, *odds, chi2_2, 81);
    for (std::size_t i = 0; i <= 40; ++i) {
      const double level = chi2_2 * std::pow(std::cos(pi * static_cast<double>(i) / 40), 2);
      CHECK(mean->at(boundary.mean_diff[i]).statistic == near(level));
    }
  }
}

TEST_CASE("covariates: a solver that cannot tell T from its rounding says so") {
  const Rows rows({0, 3, 5, 6, 8, 9, 12, 3e12}, {0, 0, 7, 11, 13, 14, 18, 4});
  for_each_target([&] {
    const Test test = adjust(Method::splrt, rows, {site(16, {7})})->test();
    CHECK(test.status == status::not_converged);
    CHECK(std::isnan(test.statistic_mean));
  });
}

TEST_CASE("covariates: threads share one model") {
  const auto model = adjust(Method::splrt, {skewed_arm(30, 1), skewed_arm(34, 2)}, {ages(64, 0)});
  const auto width = [&] {
    const Interval ends = invert(*model->profile(Contrast::mean_diff), chi2_1);
    return ends.high - ends.low + model->wald(Contrast::combined_diff).standard_error;
  };
  double other = 0;
  std::thread thread([&] { other = width(); });
  const double own = width();
  thread.join();
  CHECK(own == other);
}

TEST_CASE("covariates: tiny trials with sites give a number or a flag") {
  Random random(3, 0);
  for (std::uint64_t trial = 0; trial < 60; ++trial) {
    CAPTURE(trial);
    const Rows rows(skewed_arm(1 + random.below(12), trial),
                    skewed_arm(1 + random.below(12), ~trial));
    const std::size_t size = rows.outcomes.size();
    const auto model =
        adjust(trial % 2 == 0 ? Method::splrt : Method::lrt, rows,
               {ages(size, trial), site(size, {random.below(size), random.below(size)})});
    if (model->report().refusal == Refusal::arm_aliased) continue;
    CHECK(model->test().statistic() >= 0);
    for (const Contrast contrast : {Contrast::mean_diff, Contrast::log_odds_ratio}) {
      if (const auto profile = model->profile(contrast)) {
        const Interval ends = invert(*profile, chi2_1);
        CHECK(ends.low <= ends.high);
      }
    }
    CHECK(permute(*model, {.strata = {}, .resamples = 9, .seed = trial}, 1).not_converged == 0);
  }
}

}  // namespace
}  // namespace trunccomp
