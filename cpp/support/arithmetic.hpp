#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

namespace trunccomp {

constexpr double square(double x) { return x * x; }

inline std::size_t count_nans(std::span<const double> values) {
  return std::ranges::count_if(values, [](double value) { return std::isnan(value); });
}

// The power of two that takes a positive, finite magnitude into [1, 2), as far as one exists
// whose reciprocal does too. Multiplying by it is exact.
inline double unit_scale(double magnitude) {
  constexpr std::int64_t bias = 1023;
  constexpr std::int64_t limit = 1000;
  constexpr int fraction_bits = 52;
  const std::int64_t exponent = (std::bit_cast<std::int64_t>(magnitude) >> fraction_bits) - bias;
  return std::bit_cast<double>((bias - std::clamp(exponent, -limit, limit)) << fraction_bits);
}

// sqrt(a^2 + b^2) at any scale, at a fraction of the cost of std::hypot.
inline double norm(double a, double b) {
  const double scale = unit_scale(std::max(std::abs(a), std::abs(b)));
  return std::sqrt(square(a * scale) + square(b * scale)) / scale;
}

// value - (a - b), without the rounding error of a - b (Knuth's two-sum).
inline double beyond_difference(double value, double a, double b) {
  const double difference = a - b;
  const double b_part = a - difference;
  const double error = (a - (difference + b_part)) + (b_part - b);
  return (value - difference) - error;
}

}  // namespace trunccomp
