#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "helpers.hpp"
#include "planning/rejections.hpp"

namespace trunccomp {
namespace {

// Critical values so low that about half the trials reject.
constexpr RejectionRule rule{.alpha = 0.5,
                             .resamples = 19,
                             .normal = 0.6745,
                             .chi_square = {0.4549, 1.386},
                             .t = {0.7, 0.7}};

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

  [[nodiscard]] ArmDraws view() const { return {patients, counts, values}; }
};

TEST_CASE("planning: a block's tallies are those of its trials") {
  constexpr std::array tests{PlannedTest::splrt, PlannedTest::lrt, PlannedTest::wilcoxon,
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
    std::array<std::int64_t, 4> expected{};
    std::int64_t flagged = 0;
    for (int trial = 0; trial < 200; ++trial) {
      const std::vector<double> x = control.add_trial(random, value);
      const std::vector<double> y = treated.add_trial(random, value);
      const std::array models{Rows(x, y).model(Method::splrt), Rows(x, y).model(Method::lrt)};
      for (std::size_t i = 0; i < models.size(); ++i) {
        const Test test = models[i].test();
        expected[i] += test.df > 0 && test.statistic() >= rule.chi_square[test.df - 1];
      }
      expected[2] += rank_sum_z(x, y) >= rule.normal;
      const double difference = std::abs(models[0].estimate(Contrast::combined_diff));
      expected[3] +=
          difference / models[0].wald(Contrast::combined_diff).standard_error >= rule.t.high;
      flagged += models[0].test().status != status::ok;
    }
    const Rejections found = tally_rejections(tests, control.view(), treated.view(), 0, rule, 0);
    for (std::size_t i = 0; i < expected.size(); ++i)
      CHECK(found.tallies[i].rejected == expected[i]);
    CHECK(found.tallies[0].flagged == flagged);
    CHECK((found.tallies[4].rejected > 0 && found.tallies[4].rejected < 200));
  }
}

TEST_CASE("planning: counts that do not fit the values are refused") {
  constexpr std::array tests{PlannedTest::splrt, PlannedTest::wilcoxon};
  const Draws fitting{4, {1, 2}, {1, 2, 3}};
  for (const Draws& wrong : {Draws{4, {2, 2}, {1, 2, 3}}, Draws{4, {-1, 4}, {1, 2, 3}},
                             Draws{2, {3, 0}, {1, 2, 3}}, Draws{4, {3}, {1, 2, 3}}}) {
    CHECK_THROWS_AS(tally_rejections(tests, fitting.view(), wrong.view(), 0, rule, 0),
                    std::invalid_argument);
  }
}

}  // namespace
}  // namespace trunccomp
