#include <algorithm>
#include <array>

#include "calibration/calibrated_model.hpp"
#include "helpers.hpp"
#include "inference/curve.hpp"
#include "inference/inversion.hpp"
#include "permutation/assignments.hpp"

namespace trunccomp {

TEST_CASE("an assignment is the same by a jump as by a walk") {
  const Labels labels{1, 0, 0, 1, 1, 0, 1, 1, 0, 1, 0, 0};
  const std::vector<std::int64_t> strata{0, 0, 0, 0, 0, 2, 2, 2, 3, 3, 3, 4};
  Assignments walking(labels, strata);
  std::vector<Labels> all;
  for (std::uint64_t i = 0; i < 90; ++i) all.push_back(walking.at(i));
  REQUIRE(walking.count(1000) == all.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::size_t position = i * 37 % all.size();
    CHECK(walking.at(position) == all[position]);
  }
}

TEST_CASE("a first draw is the same by either route") {
  const Labels labels{1, 0, 0, 1, 1, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1};
  const std::vector<std::int64_t> strata{0, 3, 0, 0, 0, 2, 2, 2, 3, 3, 3, 4, 0, 3, 0, 3, 0};
  Assignments shuffling(labels, strata);
  Assignments undoing(labels, strata);
  for_each_target([&] {
    for (std::uint64_t stream = 0; stream < 200; ++stream) {
      Random random(5, stream);
      const Labels first = undoing.draw_first(random);
      shuffling.forget_draws();
      CHECK(first == shuffling.draw(random));
    }
  });
}

TEST_CASE("a calibrated model's answers agree with each other, on any number of threads") {
  const Rows rows(skewed_arm(24, 1), skewed_arm(30, 2));
  const PermutationPlan plan{.strata = {}, .resamples = 599, .seed = 3};

  for (const Method method : {Method::splrt, Method::lrt}) {
    const TwoSampleModel plain = rows.model(method);
    const CalibratedModel one(plain, plan, 1);
    const CalibratedModel three(plain, plan, 3);
    CHECK(one.test().statistic() == three.test().statistic());

    const auto mean = three.profile(Contrast::mean_diff);
    const auto odds = three.profile(Contrast::log_odds_ratio);
    const auto [low, high] = invert(*mean, chi2_1);
    CHECK(low == invert(*one.profile(Contrast::mean_diff), chi2_1).low);
    const std::array values{low - 1e-7, low, 0.0, high, high + 1e-7};
    std::array<double, values.size()> curve{};
    trace_curve(*mean, values, curve);
    CHECK(std::max(curve[1], curve[3]) < chi2_1);
    CHECK(std::min(curve[0], curve[4]) > chi2_1);
    CHECK(curve[2] == one.test().statistic_mean);

    const Boundary region = region_boundary(*mean, *odds, chi2_2, 9);
    CHECK(region.mean_diff[0] == near(bound(*mean, chi2_2, 1)));
    CHECK(odds->at(region.log_odds_ratio[2]).statistic == near(chi2_2));
  }
}

}  // namespace trunccomp
