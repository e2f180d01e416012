#include <array>
#include <cmath>
#include <functional>

#include "helpers.hpp"
#include "models/factory.hpp"
#include "permutation/assignment_cache.hpp"

namespace trunccomp {
namespace {

// Heaped, offset, heavy-tailed and nearly constant outcomes, from two uniform numbers.
const std::array<double (*)(double, double), 6> shapes{
    [](double u, double v) { return u + v; },
    [](double u, double v) { return u < 0.7 ? 28 : std::floor(28 * v); },
    [](double u, double v) { return 1e7 + 1e-3 * u * v; },
    [](double u, double /*v*/) { return std::tan(3.14159 * (u - 0.5)); },
    [](double u, double v) { return std::pow(u, -3) * v; },
    [](double u, double v) { return u < 0.93 ? 1 : 1 + std::floor(3 * v); },
};

ObservedRows observed_rows(std::size_t shape, std::size_t zeros, std::size_t ones, int design) {
  Random random(shape, zeros + ones);
  ObservedRows rows;
  for (std::size_t i = 0; i < zeros + ones; ++i) {
    const double u = uniform(random);
    rows.values.push_back(shapes.at(shape)(u, uniform(random)));
    rows.labels.push_back(i < zeros ? 0 : 1);
  }
  // A skewed covariate, and then sites, of which one has a single row.
  for (int column = 0; column < design; ++column) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const bool in_site = column == 1 ? i == 0 : i % 5 == static_cast<std::size_t>(column - 1);
      rows.covariates.push_back(column == 0 ? -std::log(uniform(random)) : in_site ? 1 : 0);
    }
  }
  return rows;
}

// Returns the share of the assignments that the bounds settle.
double check_bounds(Method method, const ObservedRows& rows, std::size_t zeros, double shift) {
  constexpr std::size_t count = 61;
  AssignmentCache cache;
  const auto set = cache.find({zeros, rows.size() - zeros, count, 1, {}});
  AssignmentSet::Reader reader(*set, count);
  std::array<const MaskWord*, count> masks{};
  for (std::size_t i = 0; i < count; ++i) masks.at(i) = reader.mask(i, i);
  const auto permuter = make_permuter(method, rows);
  permuter->shift_to(shift);
  StatisticBounds bounds{};
  permuter->bound(masks, 1, bounds);
  // No bound can stand in for W1 at these thresholds, so the solver runs to its end.
  const double exactly = rows.covariates.empty() ? not_a_number : -infinity;
  double settled = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double statistic = permuter->solve(masks.at(i), exactly);
    CHECK(!(statistic < bounds.low[i]));
    CHECK(!(statistic > bounds.high[i]));
    settled += bounds.low[i] >= 1 || bounds.high[i] < 1 ? 1 : 0;
  }
  return settled / count;
}

}  // namespace

TEST_CASE("the bounds on a permuted W1 hold the solver's, and settle most assignments") {
  for_each_target([] {
    for (const Method method : {Method::splrt, Method::lrt}) {
      for (const int design : {0, 1, 4}) {
        for (std::size_t shape = 0; shape < shapes.size(); ++shape) {
          INFO("design ", design, ", shape ", shape);
          check_bounds(method, observed_rows(shape, 9, 26, design), 9, 0);
          const double settled =
              check_bounds(method, observed_rows(shape, 70, 61, design), 70, shape == 0 ? 0.3 : 0);
          if (shape == 0) CHECK(settled > 0.7);
        }
      }
    }
  });
}

TEST_CASE("assignments are the same whether or not the cache has room for them") {
  const AssignmentKey key{40, 33, 500, 7, {}};
  AssignmentCache ample;
  AssignmentCache small(2000);
  const std::array sets{ample.find(key), small.find(key)};
  AssignmentSet::Reader stored(*sets[0], 1);
  AssignmentSet::Reader drawn(*sets[1], 1);
  for (std::uint64_t i = 0; i < key.resamples; ++i) {
    CHECK(std::ranges::equal(std::span(stored.mask(i, 0), 2), std::span(drawn.mask(i, 0), 2)));
  }
  CHECK(ample.find(key) == sets[0]);
}

}  // namespace trunccomp
