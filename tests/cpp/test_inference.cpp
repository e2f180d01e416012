#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "helpers.hpp"
#include "inference/curve.hpp"
#include "inference/inversion.hpp"
#include "permutation/assignments.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {
namespace {

// W = -weight log(1 - x²), which like an empirical likelihood has a finite range.
class Barrier final : public Profile {
 public:
  explicit Barrier(double weight) : weight_(weight) {}

  [[nodiscard]] double estimate() const override { return 0; }
  [[nodiscard]] double standard_error() const override { return 1 / std::sqrt(weight_); }
  [[nodiscard]] Interval finite_range() const override { return {-1, 1}; }
  [[nodiscard]] bool is_costly() const override { return true; }
  Point at(double x) override {
    ++solves;
    if (x > fails_above) return {};
    if (std::abs(x) >= 1) return {infinity, not_a_number};
    return {-weight_ * std::log1p(-x * x), 2 * weight_ * x / (1 - x * x)};
  }

  int solves = 0;
  double fails_above = infinity;

 private:
  double weight_;
};

TEST_CASE("intervals: exact, also next to the end of the finite range") {
  for (const double weight : {1e12, 10.0, 0.2, 1e-3}) {
    CAPTURE(weight);
    Barrier profile(weight);
    const Interval ends = invert(profile, chi2_1);
    const double expected = std::sqrt(-std::expm1(-chi2_1 / weight));
    CHECK(ends.low / expected == near(-1));
    CHECK(ends.high / expected == near(1));
  }
}

TEST_CASE("intervals: a failed solve gives NaN") {
  Barrier profile(10);
  profile.fails_above = 0.1;
  CHECK(std::isnan(invert(profile, chi2_1).high));
}

TEST_CASE("curves: interpolation saves solves and loses nothing") {
  for (const double reach : {0.3, 1.2}) {
    std::vector<double> values(2000);
    Random random(0, 0);
    for (double& value : values) value = reach * (2 * uniform(random) - 1);
    values[7] = not_a_number;
    std::vector<double> statistics(values.size());
    Barrier profile(100);
    trace_curve(profile, values, statistics);
    if (reach < 1) CHECK(profile.solves < 200);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::isnan(values[i])) {
        CHECK(std::isnan(statistics[i]));
      } else if (std::abs(values[i]) >= 1) {
        CHECK(statistics[i] == infinity);
      } else {
        CHECK(statistics[i] == near(profile.at(values[i]).statistic));
      }
    }
  }
}

TEST_CASE("assignments: enumerated and drawn within strata") {
  const Labels labels{1, 0, 0, 1, 1, 0, 1, 1};
  const std::vector<std::int64_t> strata{0, 1, 0, 1, 0, 0, 1, 2};
  Assignments assignments(labels, strata);
  // 2 of 4, 2 of 3, and 1 of 1.
  REQUIRE(assignments.count(18).value_or(0) == 18);
  CHECK(!assignments.count(17).has_value());
  std::set<std::string> all;
  for (std::uint64_t position = 0; position < 18; ++position) {
    const Labels& permuted = assignments.at(position);
    CHECK(permuted[0] + permuted[2] + permuted[4] + permuted[5] == 2);
    CHECK(permuted[1] + permuted[3] + permuted[6] == 2);
    all.emplace(permuted.begin(), permuted.end());
  }
  CHECK(all.size() == 18);

  Random random(0, 0);
  std::set<std::string> drawn;
  assignments.forget_draws();
  for (int i = 0; i < 500; ++i) {
    const Labels& permuted = assignments.draw(random);
    drawn.emplace(permuted.begin(), permuted.end());
  }
  CHECK((drawn == all));
}

TEST_CASE("permutations: seven equal values and an outlier tie in every assignment") {
  for (const Method method : {Method::splrt, Method::lrt}) {
    const TwoSampleModel model = Rows({1, 1, 1, 1}, {1, 1, 1, 9}).model(method);
    const PermutationCount count = permute(model, {.strata = {}, .resamples = 999, .seed = 0}, 2);
    CHECK(count.exhaustive);
    CHECK(count.tried == 70);
    CHECK(count.extreme == 70);
  }
}

TEST_CASE("permutations: stopping early gives the full test's decision") {
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    const TwoSampleModel model =
        Rows(skewed_arm(20, seed), skewed_arm(20, seed + 9)).model(Method::splrt);
    const PermutationCount count =
        permute(model, {.strata = {}, .resamples = 199, .seed = seed}, 1);
    const double pvalue = static_cast<double>(count.extreme + 1) / 200;
    CHECK(permutation_rejects(model, 199, pvalue + 1e-3, seed));
    CHECK(!permutation_rejects(model, 199, pvalue - 1e-3, seed));
  }
}

}  // namespace
}  // namespace trunccomp
