#include "inference/inversion.hpp"

#include <algorithm>
#include <cmath>

#include "support/interrupt.hpp"
#include "support/root.hpp"

namespace trunccomp {
namespace {

// Relative to sqrt(level). The last Newton step squares it.
constexpr double root_tolerance = 1e-7;

// The values at which the signed root of W is sqrt(level) times each of the fractions.
std::vector<double> bounds_at(Profile& profile, double level,
                              const std::vector<double>& fractions) {
  std::vector<double> values(fractions.size());
  std::vector<double> roots = fractions;
  for (double& root : roots) root *= std::sqrt(level);
  if (profile.direct_bounds(roots, values)) return values;
  for (std::size_t i = 0; i < fractions.size(); ++i) {
    checkpoint();
    // The signed root is nearly linear, so the neighbour's offset scales to a good guess.
    const double guess = i == 0 ? not_a_number
                                : profile.estimate() + (values[i - 1] - profile.estimate()) *
                                                           (fractions[i] / fractions[i - 1]);
    const double fraction = fractions[i];
    values[i] = bound(profile, level * fraction * fraction, fraction < 0 ? -1 : 1, guess);
  }
  return values;
}

// sin(π numerator / denominator) for a ratio in [-1/2, 2], exactly 0 at the multiples of π.
double sine(double numerator, double denominator) {
  if (numerator > denominator) return -sine(numerator - denominator, denominator);
  return std::sin(pi * std::min(numerator, denominator - numerator) / denominator);
}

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
  const auto steps = static_cast<double>(points - 1);
  // cos θ repeats itself, backwards, in the second half of the turn.
  std::vector<double> cosines((points + 1) / 2);
  std::vector<double> sines(points);
  for (std::size_t i = 0; i < points; ++i) {
    const double twice = 2 * static_cast<double>(i);
    sines[i] = sine(twice, steps);
    if (i < cosines.size()) cosines[i] = sine(steps / 2 - twice, steps);
  }
  Boundary boundary{bounds_at(mean, level, cosines), bounds_at(odds, level, sines)};
  boundary.mean_diff.resize(points);
  for (std::size_t i = cosines.size(); i < points; ++i) {
    boundary.mean_diff[i] = boundary.mean_diff[points - 1 - i];
  }
  return boundary;
}

}  // namespace trunccomp
