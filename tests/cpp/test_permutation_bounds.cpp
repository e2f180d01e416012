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

// Sites as codes: 2 large, and then `small` of one to four rows, whose outcomes vary `spread` times
// as much. There are `width` skewed covariates.
ObservedRows rows_at_sites(std::size_t shape, std::size_t size, std::size_t small, double spread,
                           int width) {
  ObservedRows rows = observed_rows(shape, size / 2, size / 2, 0);
  Random random(size, small);
  for (std::size_t i = 0; i < size; ++i) rows.level.push_back(static_cast<std::int64_t>(i % 2));
  rows.levels = 2 + small;
  for (std::size_t site = 0, row = 0; site < small; ++site) {
    for (std::size_t i = 0; i <= site % 4; ++i, ++row) {
      const std::size_t place = row * 37 % size;
      rows.level[place] = static_cast<std::int64_t>(2 + site);
      rows.values[place] *= spread;
    }
  }
  for (std::size_t i = 0; i < size * static_cast<std::size_t>(width); ++i) {
    rows.covariates.push_back(-std::log(uniform(random)));
  }
  return rows;
}

// Returns the share of the assignments that the bounds settle.
double check_bounds(Method method, const ObservedRows& rows, std::size_t zeros, double shift,
                    double threshold = 1) {
  constexpr std::size_t count = 61;
  AssignmentCache cache;
  const auto set = cache.find({zeros, rows.size() - zeros, count, 1, {}});
  AssignmentSet::Reader reader(*set, count);
  std::array<const MaskWord*, count> masks{};
  for (std::size_t i = 0; i < count; ++i) masks.at(i) = reader.mask(i, i);
  const auto permuter = make_permuter(method, rows);
  permuter->shift_to(shift);
  StatisticBounds bounds{};
  permuter->bound(masks, threshold, bounds);
  // No bound can stand in for W1 at these thresholds, so the solver runs to its end.
  const double exactly = rows.columns() == 0 ? not_a_number : -infinity;
  double settled = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (bounds.low[i] == 0 && bounds.high[i] == infinity) continue;
    const double statistic = permuter->solve(masks.at(i), exactly);
    CHECK(!(statistic < bounds.low[i]));
    CHECK(!(statistic > bounds.high[i]));
    double quick = 0;
    permuter->solve_each({&masks.at(i), 1}, threshold, {&quick, 1});
    CHECK((quick < threshold) == (statistic < threshold));
    settled += bounds.low[i] >= threshold || bounds.high[i] < threshold ? 1 : 0;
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

TEST_CASE("the bounds hold with tiny sites, and still settle most assignments") {
  for_each_target([] {
    for (const double threshold : {0.5, 4.0}) {
      for (const int width : {0, 2}) {
        // Scaling the offset outcomes would make outliers that the solver gives up on.
        for (const std::size_t shape : {0U, 1U, 3U, 4U, 5U}) {
          INFO("threshold ", threshold, ", width ", width, ", shape ", shape);
          check_bounds(Method::splrt, rows_at_sites(shape, 60, 12, 4, width), 30, 0, threshold);
        }
        for (const Method method : {Method::splrt, Method::lrt}) {
          CHECK(check_bounds(method, rows_at_sites(0, 400, 12, 1, width), 200, 0, threshold) > 0.9);
        }
      }
    }
  });
}

TEST_CASE("assignments with shifts of their own get the solver's W1, or no answer") {
  for_each_target([] {
    constexpr std::size_t count = 61;
    for (std::size_t shape = 0; shape < shapes.size(); ++shape) {
      for (const std::size_t zeros : {std::size_t{3}, std::size_t{70}}) {
        INFO("shape ", shape, ", zeros ", zeros);
        const ObservedRows rows = observed_rows(shape, zeros, 61, 0);
        AssignmentCache cache;
        const auto set = cache.find({zeros, 61, count, 1, {}});
        AssignmentSet::Reader reader(*set, count);
        std::array<ShiftedAssignment, count> problems{};
        for (std::size_t i = 0; i < count; ++i) {
          problems.at(i) = {reader.mask(i, i), static_cast<double>(i % 5) / 2,
                            i % 2 == 0 ? not_a_number : 1};
        }
        const auto permuter = make_permuter(Method::splrt, rows);
        std::array<double, count> found{};
        permuter->solve_shifted(problems, found);
        for (std::size_t i = 0; i < count; ++i) {
          const auto [mask, shift, threshold] = problems.at(i);
          if (shape == 0 && zeros == 70) CHECK(!std::isnan(found.at(i)));
          if (std::isnan(found.at(i))) continue;
          permuter->shift_to(shift);
          const double exact = permuter->solve(mask, not_a_number);
          const double rounding = 1e-12 * (1 + exact);
          CHECK(found.at(i) > exact - rounding);
          CHECK(found.at(i) <
                exact + rounding + (std::isnan(threshold) ? 0 : std::abs(exact - 1) / 4));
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
