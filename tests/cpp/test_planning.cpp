#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <valarray>
#include <vector>

#include "batch/array_trials.hpp"
#include "helpers.hpp"
#include "planning/verdicts.hpp"

namespace trunccomp {
namespace {

// About half the trials reject at this level.
constexpr double alpha = 0.5;

// |z| from its definition over all pairs, with the tie and continuity corrections.
double rank_sum_z(const std::vector<double>& control, const std::vector<double>& treated) {
  std::vector<double> all = control;
  all.insert(all.end(), treated.begin(), treated.end());
  double excess = 0;
  double ties = 0;
  for (const double y : treated) {
    for (const double x : control) excess += 0.5 * ((y > x) - (y < x));
  }
  for (const double value : all) ties += std::pow(std::ranges::count(all, value), 2) - 1;
  const auto n = static_cast<double>(all.size());
  const auto pairs = static_cast<double>(control.size() * treated.size());
  return (std::abs(excess) - 0.5) / std::sqrt(pairs / 12 * (n + 1 - ties / (n * (n - 1))));
}

// One arm of many trials.
struct Draws {
  std::size_t patients;
  std::vector<std::int64_t> counts{};
  std::vector<double> values{};

  template <class Value>
  std::vector<double> add_trial(Random& random, Value value) {
    std::vector<double> outcomes(patients);
    counts.push_back(static_cast<std::int64_t>(random.below(patients + 1)));
    std::generate_n(outcomes.begin(), counts.back(), value);
    values.insert(values.end(), outcomes.begin(), outcomes.begin() + counts.back());
    return outcomes;
  }

  [[nodiscard]] auto arm() const { return drawn_arm(patients, counts, values, 0); }
};

TEST_CASE("planning: a block's verdicts are those of its trials") {
  const std::vector tests{PlannedTest::splrt, PlannedTest::lrt, PlannedTest::wilcoxon,
                          PlannedTest::t, PlannedTest::splrt_permutation};
  for (const int kind : {0, 1, 2}) {
    CAPTURE(kind);
    Random random(kind, 0);
    // Ties that include the atom, a heavy tail, and every scale at once.
    const auto value = [&] {
      if (kind == 0) return static_cast<double>(random.below(5)) - 1;
      return kind == 1 ? std::tan(pi * uniform(random)) : std::pow(10, 24 * uniform(random) - 12);
    };
    Draws control{11};
    Draws treated{17};
    constexpr std::size_t trials = 200;
    std::vector<std::array<double, 4>> pvalues;
    std::vector<Status> flags;
    for (std::size_t trial = 0; trial < trials; ++trial) {
      const std::vector<double> x = control.add_trial(random, value);
      const std::vector<double> y = treated.add_trial(random, value);
      const std::array models{Rows(x, y).model(Method::splrt), Rows(x, y).model(Method::lrt)};
      const Wald wald = models[0].wald(Contrast::combined_diff);
      const double t = models[0].estimate(Contrast::combined_diff) / wald.standard_error;
      pvalues.push_back({models[0].tail(models[0].test()).pvalue,
                         models[1].tail(models[1].test()).pvalue,
                         std::erfc(rank_sum_z(x, y) / std::sqrt(2.0)), t_tail(t, wald.df).pvalue});
      flags.push_back(models[0].status());
    }
    const Batch batch{.trials = trials,
                      .source = array_trials({.outcomes = {control.arm(), treated.arm()}}),
                      .workers = 2};
    std::valarray<bool> rejected(tests.size() * trials);
    std::vector<Status> statuses(rejected.size());
    std::vector<double> differences(rejected.size());
    std::valarray<bool> favours(rejected.size());
    verdict_batch(batch, {tests, alpha, 19, 0, {Contrast::combined_diff}},
                  {&rejected[0], statuses.data(), differences.data(), &favours[0]});
    for (std::size_t i = 0; i < favours.size(); ++i) CHECK(favours[i] == (differences[i] > 0));
    for (std::size_t trial = 0; trial < trials; ++trial) {
      for (std::size_t i = 0; i < 4; ++i)
        CHECK(rejected[i * trials + trial] == (pvalues[trial][i] <= alpha));
      CHECK(statuses[trial] == flags[trial]);
    }
    const auto permuted = std::count(&rejected[4 * trials], std::end(rejected), true);
    CHECK((permuted > 0 && permuted < 200));
  }
}

TEST_CASE("planning: counts that do not fit the values are refused") {
  for (const Draws& wrong :
       {Draws{4, {2, 2}, {1, 2, 3}}, Draws{4, {-1, 4}, {1, 2, 3}}, Draws{2, {3, 0}, {1, 2, 3}}}) {
    CHECK_THROWS_AS(static_cast<void>(wrong.arm()), std::invalid_argument);
  }
}

}  // namespace
}  // namespace trunccomp
