#include "two_sample/logistic.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/arithmetic.hpp"

namespace trunccomp {

double cell_deviance(double count, double change) {
  // With v = change / (fitted + count), log(fitted / count) = 2 (v + v³/3 + v⁵/5 + ...). Up to the
  // limit, the first term left out is below 1e-17 of the result.
  constexpr double series_limit = 1.0 / 8;
  constexpr int last_power = 19;
  if (count == 0) return change;
  const double v = change / (2 * count + change);
  if (std::abs(v) > series_limit) return change - count * std::log1p(change / count);
  double series = 0;
#pragma GCC unroll 16
  for (int power = last_power; power >= 3; power -= 2) series = (series + 1.0 / power) * (v * v);
  return v * (change - 2 * count * series);
}

LogisticProfile::Diagonal LogisticProfile::diagonal(double a, double b) {
  return {std::min(a, b), std::max(a, b)};
}

LogisticProfile::LogisticProfile(const FourfoldTable& table)
    : for_(diagonal(table.treated.survivors, table.control.atoms)),
      against_(diagonal(table.treated.atoms, table.control.survivors)) {}

double LogisticProfile::estimate() const {
  // The difference is exact, so a ratio near 1 keeps its digits, and swapping arms flips the sign.
  const double excess = for_.product() - against_.product();
  const double smaller = std::min(for_.product(), against_.product());
  return std::copysign(std::log1p(std::abs(excess) / smaller), excess);
}

double LogisticProfile::standard_error() const {
  return std::sqrt(1 / for_.small + 1 / for_.large + 1 / against_.small + 1 / against_.large);
}

// The fitted table keeps the margins, so it moves some count s from the cells of one diagonal to
// those of the other: p (a - s)(b - s) = q (c + s)(d + s), where q / p is the fitted odds ratio.
Point LogisticProfile::at(double value) {
  const double lesser = value == 0 ? 1 : std::exp(-std::abs(value));
  double p = value > 0 ? lesser : 1;
  double q = value > 0 ? 1 : lesser;
  Diagonal giving = for_;
  Diagonal taking = against_;
  double side = -1;
  if (for_.small == 0 || p * for_.product() < q * against_.product()) {
    std::swap(giving, taking);
    std::swap(p, q);
    side = 1;
  }
  const auto [a, b] = giving;
  const auto [c, d] = taking;

  // The quadratic's smaller root, with a discriminant that has only positive terms.
  const double discriminant = square(p * (b - a)) + square(q * (d - c)) +
                              2 * p * q * ((a + b) * (c + d) + 2 * (a * b + c * d));
  const double s =
      2 * (p * a * b - q * c * d) / (p * (a + b) + q * (c + d) + std::sqrt(discriminant));

  double half = cell_deviance(c, s) + cell_deviance(d, s);
  if (s <= a / 2) {
    half += cell_deviance(a, -s) + cell_deviance(b, -s);
  } else {
    // a - s cancels and may underflow, so take it from (a - s)(b - s), in logarithms.
    const double log_product = side * -value + std::log((c + s) * (d + s));
    const double log_larger =
        a == b ? log_product / 2
               : std::log((b - a + std::sqrt(square(b - a) + 4 * std::exp(log_product))) / 2);
    half += a * (std::log(a) - (log_product - log_larger)) - s;
    half += s <= b / 2 ? cell_deviance(b, -s) : b * (std::log(b) - log_larger) - s;
  }
  return {2 * half, 2 * side * s};
}

}  // namespace trunccomp
