#include <doctest/doctest.h>

#include <array>
#include <cstring>
#include <vector>

#include "adjusted/adjusted_model.hpp"
#include "models/factory.hpp"
#include "two_sample/posterior.hpp"

using namespace trunccomp;

namespace {

constexpr std::array outcome{3.0, 0.0, 4.0, 7.0, 0.0, 5.0, 9.0, 0.0, 6.0, 8.0};
constexpr std::array observed{true, false, true, true, false, true, true, false, true, true};
constexpr std::array treated{false, false, false, false, false, true, true, true, true, true};
constexpr std::array age{1.0, 2.0, 3.0, 4.0, 5.0, 2.0, 3.0, 3.5, 5.0, 1.0};

}  // namespace

TEST_CASE("equal weights give the fit's own estimates") {
  const TrialView plain{outcome, observed, treated, {}, -1};
  const TrialView by_age{outcome, observed, treated, age, -1};
  const std::vector<double> weights(outcome.size(), 2);
  const auto check = [&](const WeightedTrial& trial, const AdjustedModel& model) {
    const Draw draw = trial.estimate(weights);
    for (std::size_t i = 0; i < draw.size(); ++i) {
      CHECK(draw.at(i) == doctest::Approx(model.estimate(contrasts.at(i).contrast)));
      CHECK(model.small_sample_wald(contrasts.at(i).contrast).standard_error > 0);
    }
  };
  check(*weighted_two_samples(plain), AdjustedModel(Method::lrt, plain));
  check(*make_model(Method::splrt, by_age)->weighted(), AdjustedModel(Method::lrt, by_age));
}

TEST_CASE("threads share a weighted trial without changing its draws") {
  const auto model = make_model(Method::splrt, {outcome, observed, treated, age, 0});
  const auto trial = model->weighted();
  std::vector<double> alone(contrasts.size() * 3000);
  std::vector<double> shared(alone.size());
  draw_posterior(*trial, 1, 0, alone, 1);
  draw_posterior(*trial, 1, 0, shared, 3);
  CHECK(std::memcmp(alone.data(), shared.data(), sizeof(double) * alone.size()) == 0);
}
