#include <cmath>
#include <numbers>

#include "helpers.hpp"
#include "support/root.hpp"

namespace trunccomp {
namespace {

TEST_CASE("root: a smooth function takes a few Newton steps") {
  int calls = 0;
  const auto function = [&](double x) {
    ++calls;
    return Tangent{x * x - 2, 2 * x};
  };
  const double root = find_root(function, {.low = 0, .high = 2, .start = 1, .tolerance = 1e-9});
  CHECK(root == near(std::numbers::sqrt2, epsilon));
  CHECK(calls <= 6);
}

TEST_CASE("root: found where Newton's method alone diverges") {
  const auto function = [](double x) {
    return Tangent{std::atan(x - 3), 1 / (1 + (x - 3) * (x - 3))};
  };
  for (const double start : {-1e6, -50.0, 10.0, 1e9}) {
    CHECK(find_root(function, {.start = start}) == near(3, epsilon));
  }
}

TEST_CASE("root: found without a usable slope") {
  for (const double slope : {0.0, -1.0, 1e-300, infinity, not_a_number}) {
    CAPTURE(slope);
    const auto function = [=](double x) { return Tangent{x - 1234.567, slope}; };
    CHECK(find_root(function, {}) == near(1234.567, epsilon));
  }
}

TEST_CASE("root: found at any scale") {
  for (const double scale : {0x1p-600, 0x1p600}) {
    const auto function = [=](double x) {
      return Tangent{std::exp(x / scale) - 5, std::exp(x / scale) / scale};
    };
    CHECK(find_root(function, {.reach = scale}) / scale == near(std::log(5), 2 * epsilon));
  }
}

TEST_CASE("root: the ends are never evaluated, however near the root is") {
  const auto function = [](double x) {
    REQUIRE((x > 0 && x < 1));
    return Tangent{-std::log1p(-x) - 30, 1 / (1 - x)};
  };
  const double root = find_root(function, {.low = 0, .high = 1, .start = 0.5});
  CHECK(std::abs(root - (1 - std::exp(-30))) <= epsilon);
}

TEST_CASE("root: infinite values only narrow the bracket") {
  const auto function = [](double x) {
    return x < 1 ? Tangent{x * x * x - 0.729, 3 * x * x} : Tangent{infinity, not_a_number};
  };
  CHECK(find_root(function, {.start = 0.01, .reach = 100}) == near(0.9, epsilon));
}

TEST_CASE("root: failure is NaN, never a guess") {
  const auto undefined = [](double) { return Tangent{not_a_number, 1}; };
  const auto rootless = [](double x) { return Tangent{2 + std::atan(x), 1 / (1 + x * x)}; };
  CHECK(std::isnan(find_root(undefined, {})));
  CHECK(std::isnan(find_root(rootless, {})));
}

}  // namespace
}  // namespace trunccomp
