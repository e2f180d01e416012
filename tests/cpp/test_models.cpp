#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "helpers.hpp"
#include "inference/inversion.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {
namespace {

void check_profile(Profile& profile, double estimate, double tolerance) {
  const double error = profile.standard_error();
  CHECK((profile.estimate() - estimate) / error == near(0, tolerance));
  CHECK(profile.at(estimate).statistic == near(0, tolerance));
  // The curvature, from steps so short that W is still a parabola.
  const double step = error / 100;
  const double rise = profile.at(estimate - step).statistic + profile.at(estimate + step).statistic;
  CHECK(rise / 2e-4 == near(1, 1e-3));

  const Interval ends = invert(profile, chi2_1);
  CHECK((ends.low < estimate && estimate < ends.high));
  for (const double end : {ends.low, ends.high}) {
    const Point point = profile.at(end);
    CHECK(point.statistic == near(chi2_1, tolerance));
    const double change = profile.at(end + step).statistic - profile.at(end - step).statistic;
    CHECK(change / (2 * step) / point.slope == near(1, 1e-3));
  }
}

}  // namespace

void check_model(const Model& model, double tolerance) {
  const Test test = model.test();
  REQUIRE(test.status == status::ok);
  CHECK(test.df == 2);
  CHECK(model.wald(Contrast::combined_diff).standard_error > 0);

  const auto mean = model.profile(Contrast::mean_diff);
  const auto odds = model.profile(Contrast::log_odds_ratio);
  CHECK(mean->at(0).statistic == near(test.statistic_mean, tolerance));
  CHECK(odds->at(0).statistic == near(test.statistic_odds, tolerance));
  check_profile(*mean, model.estimate(Contrast::mean_diff), tolerance);
  check_profile(*odds, model.estimate(Contrast::log_odds_ratio), tolerance);
  if (const auto combined = model.profile(Contrast::combined_diff)) {
    check_profile(*combined, model.estimate(Contrast::combined_diff), tolerance);
  }

  const Boundary boundary = region_boundary(*mean, *odds, chi2_2, 12);
  REQUIRE(boundary.mean_diff.size() == 12);
  for (std::size_t i = 0; i < 12; ++i) {
    const double mean_part = mean->at(boundary.mean_diff[i]).statistic;
    CHECK(mean_part + odds->at(boundary.log_odds_ratio[i]).statistic == near(chi2_2, tolerance));
  }

  CHECK(model.relabelling()->test(model.labels()).statistic() == near(test.statistic(), tolerance));
  const PermutationPlan plan{.strata = {}, .resamples = 600, .seed = 1};
  const PermutationCount alone = permute(model, plan, 1);
  CHECK(alone.not_converged == 0);
  CHECK(permute(model, plan, 3).extreme == alone.extreme);
}

namespace {

TEST_CASE("two samples: a model keeps its promises") {
  const Rows rows(skewed_arm(31, 1), skewed_arm(44, 2));
  for_each_target([&] {
    check_model(rows.model(Method::splrt), 1e-9);
    check_model(rows.model(Method::lrt), 1e-9);
  });
}

TEST_CASE("two samples: closed forms at any scale") {
  for (const double s : {1.0, 0x1p600, 0x1p-600}) {
    const Rows rows({0, s, 3 * s}, {0, 0, 0, 0, 2 * s, 4 * s});
    // By symmetry, each arm's weights are 3/4 and 1/4.
    const Test test = rows.model(Method::splrt).test();
    CHECK(test.statistic_mean == near(-4 * std::log(0.75)));
    CHECK(rows.model(Method::lrt).test().statistic_mean == near(4 * std::log(1.25)));
    // The G statistic of the table (2, 1; 2, 4).
    const double g = 2 * std::log(1.5) + std::log(0.6) + 2 * std::log(0.75) + 4 * std::log(1.2);
    CHECK(test.statistic_odds == near(2 * g));
  }
}

TEST_CASE("two samples: weights meet their constraints up to the edge of the range") {
  const std::vector<double> control{1, 2, 4, 8};
  const std::vector<double> treated{3, 5, 6};
  const TwoSampleModel model = Rows(control, treated).model(Method::splrt);
  for_each_target([&] {
    for (const double difference : {-5 + 1e-14, -5 + 1e-6, -4.0, 0.0, 2.0, 5 - 1e-10}) {
      CAPTURE(difference);
      const Weights found = model.weights(difference);
      REQUIRE(found.status == status::ok);
      const auto& [p, q] = found.weights;
      CHECK(std::accumulate(p.begin(), p.end(), 0.0) == near(1));
      CHECK(std::accumulate(q.begin(), q.end(), 0.0) == near(1));
      CHECK(std::inner_product(p.begin(), p.end(), control.begin(), 0.0) == near(found.mean));
      CHECK(std::inner_product(q.begin(), q.end(), treated.begin(), -difference) ==
            near(found.mean));
    }
  });
  CHECK(model.weights(5).status == status::no_overlap);
}

TEST_CASE("two samples: degenerate data are flagged") {
  const std::vector<std::pair<Rows, Status>> cases{
      {{{0, 4}, {0, 3, 5}}, status::few_observed},
      {{{0, 0}, {0}}, status::few_observed},
      {{{0, 0}, {0, 3, 5}}, status::few_observed | status::zero_cell},
      {{{1, 4}, {3, 5}}, status::no_atoms},
      {{{1, 4}, {0, 3, 5}}, status::zero_cell},
      {{{0, 1, 3}, {0, 3, 5}}, status::no_overlap},
  };
  for (const auto& [rows, expected] : cases)
    CHECK(rows.model(Method::splrt).test().status == expected);
  CHECK_THROWS_AS((void)Rows({1, 1e300}, {1, 2}).model(Method::lrt), std::domain_error);
}

TEST_CASE("two samples: small awkward trials converge, with every interval") {
  Random random(7, 0);
  for (int trial = 0; trial < 1500; ++trial) {
    CAPTURE(trial);
    const auto arm = [&] {
      std::vector<double> values(1 + random.below(12));
      for (double& value : values) {
        const auto tied = static_cast<double>(random.below(4));
        const double size = std::pow(10, 24 * uniform(random) - 12);
        value = trial % 3 == 0 ? tied : trial % 3 == 1 ? tied * size : tied * (1 + size * 1e-15);
      }
      return values;
    };
    const Rows rows{arm(), arm()};
    const TwoSampleModel model = rows.model(trial % 2 == 0 ? Method::splrt : Method::lrt);
    CHECK(model.test().statistic() >= 0);
    for (const Contrast contrast :
         {Contrast::mean_diff, Contrast::log_odds_ratio, Contrast::combined_diff}) {
      if (const auto profile = model.profile(contrast)) {
        const Interval ends = invert(*profile, chi2_1);
        CHECK((ends.low <= profile->estimate() && profile->estimate() <= ends.high));
      }
    }
  }
}

}  // namespace
}  // namespace trunccomp
