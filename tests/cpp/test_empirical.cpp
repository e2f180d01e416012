// The vector solver of the empirical likelihood against the one from the edge, which shares no
// step with it.

#include <array>
#include <cmath>
#include <vector>

#include "helpers.hpp"
#include "inference/inversion.hpp"
#include "inference/region_boundary.hpp"
#include "two_sample/empirical_dual.hpp"
#include "two_sample/logistic.hpp"

namespace trunccomp {
namespace {

Sample sample_of(std::size_t size, std::uint64_t seed) {
  const std::vector<double> values = skewed_arm(size, seed);
  Sample sample;
  sample.load({values.data(), size}, 0);
  return sample;
}

// Sizes on each side of every vector width, and of a product's run.
template <class Check>
void for_each_trial(Check check) {
  for_each_target([&] {
    for (std::size_t size = 5; size < 700; size += size < 30 ? 1 : 131) {
      CAPTURE(size);
      check(sample_of(size, size), sample_of(size + 3, size + 1000));
    }
  });
}

std::vector<double> errors_out(const Profile& profile) {
  std::vector<double> values;
  for (const double errors : {-9.0, -3.0, -1.5, -0.4, -0.05, 0.02, 0.3, 1.0, 2.0, 4.0, 30.0}) {
    values.push_back(profile.estimate() + errors * profile.standard_error());
  }
  return values;
}

TEST_CASE("empirical: both solvers agree, and a trial's bits do not depend on its lane") {
  for_each_trial([](const Sample& control, const Sample& treated) {
    EmpiricalProfile profile(control, treated);
    const std::vector<double> values = errors_out(profile);
    std::vector<double> together(values.size());
    profile.at_each(values, together);
    // Copies count as other trials, which share no pass.
    std::vector<Sample> copies(2 * values.size());
    std::vector<Query> queries;
    for (std::size_t i = 0; i < values.size(); ++i) {
      copies[2 * i].load({control.values().data(), control.observed()}, no_atom);
      copies[2 * i + 1].load({treated.values().data(), treated.observed()}, no_atom);
      queries.push_back({&copies[2 * i], &copies[2 * i + 1], values[i]});
    }
    std::vector<double> batched(values.size());
    empirical_statistics(queries, batched);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Point point = profile.at(values[i]);
      CHECK(point.statistic == batched[i]);
      CHECK(std::isinf(point.statistic) == std::isinf(together[i]));
      if (std::isinf(point.statistic)) continue;
      CHECK(together[i] == near(point.statistic, 1e-14));
      const DualSolution other =
          solve_from_edge(control, treated, values[i], values[i] < profile.estimate() ? -1 : 1);
      CHECK(point.statistic == near(other.statistic, 1e-12));
      CHECK(point.slope == near(-2 * other.multiplier, 1e-8));
    }
  });
}

TEST_CASE("empirical: a small W keeps its digits") {
  for_each_trial([](const Sample& control, const Sample& /*treated*/) {
    EmpiricalProfile profile(control, control);
    for (const double errors : {1e-100, 1e-15}) {
      const double statistic = profile.at(errors * profile.standard_error()).statistic;
      CHECK(statistic / (errors * errors) == near(1, 1e-14));
    }
  });
}

TEST_CASE("empirical: a verdict from the moments is that of W") {
  for_each_trial([](const Sample& control, const Sample& treated) {
    EmpiricalProfile profile(control, treated);
    for (const double value : errors_out(profile)) {
      const double statistic = profile.at(value).statistic;
      for (const double factor : {0.5, 0.99, 1 - 1e-12, 1.0, 1 + 1e-12, 1.01, 2.0}) {
        CHECK(profile.reaches(value, statistic * factor) ==
              reach_of(statistic, statistic * factor));
      }
    }
  });
}

TEST_CASE("empirical: W at a traced root is its square, interpolated or not") {
  for_each_trial([](const Sample& control, const Sample& treated) {
    EmpiricalProfile mean(control, treated);
    LogisticProfile odds(control, treated);
    std::vector<double> roots(71);
    for (std::size_t i = 0; i < roots.size(); ++i) roots[i] = (30 - static_cast<double>(i)) / 16;
    std::vector<double> values(roots.size());
    for (Profile* const profile : std::array<Profile*, 2>{&mean, &odds}) {
      trace_roots(*profile, roots, values);
      for (std::size_t i = 0; i < roots.size(); ++i) {
        const double root = std::sqrt(profile->at(values[i]).statistic);
        CHECK(std::copysign(root, values[i] - profile->estimate()) == near(roots[i], 1e-11));
      }
    }
  });
}

}  // namespace
}  // namespace trunccomp
