#include "inference/inversion.hpp"

#include <algorithm>
#include <cmath>

#include "inference/region_boundary.hpp"
#include "support/root.hpp"

namespace trunccomp {
namespace {

// The search stops once √W is within this share of √level. Its last Newton step then squares that
// error.
constexpr double root_tolerance = 1e-7;

}  // namespace

double bound(Profile& profile, double level, int side, double guess) {
  const double estimate = profile.estimate();
  if (level == 0 || estimate == side * infinity) return estimate;
  if (const auto direct = profile.direct_bound(level, side)) return *direct;
  const double signed_root = side * std::sqrt(level);
  if (double value = 0; profile.direct_bounds({&signed_root, 1}, {&value, 1})) return value;

  // The search runs on x = side * value, along which sqrt(W) rises nearly in a straight line.
  const double root = std::sqrt(level);
  const Interval range = profile.finite_range();
  RootSearch search{.low = side * estimate,
                    .high = side > 0 ? range.high : -range.low,
                    .tolerance = root_tolerance * root};
  if (std::isfinite(estimate)) {
    search.reach = root * profile.standard_error();
    search.start = search.low + search.reach;
    if (search.start == search.low) return estimate;
    if (search.start >= search.high) search.start = search.low / 2 + search.high / 2;
  }
  if (side * guess > search.low && side * guess < search.high) search.start = side * guess;

  return side * find_root(
                    [&](double x) {
                      const Point point = profile.at(side * x);
                      const double height = std::sqrt(point.statistic);
                      return Tangent{height - root, side * point.slope / (2 * height)};
                    },
                    search);
}

Interval invert(Profile& profile, double level) {
  const double low = bound(profile, level, -1);
  return {low, bound(profile, level, 1)};
}

Boundary region_boundary(Profile& mean, Profile& odds, double level, std::size_t points) {
  return Circle(level, points).boundary(mean, odds);
}

}  // namespace trunccomp
