#include "support/tails.hpp"

#include <cmath>

#include "support/constants.hpp"
#include "support/root.hpp"

namespace trunccomp {
namespace {

// log Γ(a + ½) - log Γ(a), by Stirling's series. std::lgamma is not safe under threads.
double log_gamma_ratio(double a) {
  constexpr double series_from = 30;  // The first term left out is then 1e-16.
  double factor = 1;
  while (a < series_from) {
    factor *= a / (a + 0.5);
    ++a;
  }
  const double s = 1 / (a * a);
  const double series = 1.0 / 8 - s * (1.0 / 192 - s * (1.0 / 640 - s * 17 / 14336));
  return std::log(factor * std::sqrt(a)) - series / a;
}

// The incomplete beta function is x^a (1 - x)^b / (a B(a, b)) times this continued fraction (DLMF
// 8.17.22), which converges quickly for x below (a + 1) / (a + b + 2). Lentz's method evaluates it.
double beta_fraction(double a, double b, double x) {
  constexpr int max_terms = 100'000;  // It takes some multiple of √a.
  double value = 1;
  double c = 1;
  double d = 0;
  for (int term = 1; term < max_terms; ++term) {
    const double m = std::floor(term / 2.0);
    const double above = term % 2 == 1 ? -(a + m) * (a + b + m) : m * (b - m);
    const double coefficient = above * x / ((a + term - 1) * (a + term));
    d = 1 / (1 + coefficient * d);
    c = 1 + coefficient / c;
    value *= c * d;
    if (term % 2 == 1 && std::abs(c * d - 1) <= 4 * epsilon) return 1 / value;
  }
  return not_a_number;
}

}  // namespace

double on_two_df(double statistic) {
  // erfc underflows near 1400. Here the first term left out of its expansion is 1e-10.
  constexpr double asymptotic_from = 1000;
  if (statistic < asymptotic_from) return -2 * std::log(std::erfc(std::sqrt(statistic / 2)));
  const double s = 1 / statistic;
  return statistic + std::log(pi * statistic / 2) - 2 * std::log1p(-s * (1 - 3 * s * (1 - 5 * s)));
}

double on_one_df(double statistic) {
  if (std::isinf(statistic) || statistic == 0) return statistic;
  const auto miss = [&](double x) {
    const double image = on_two_df(x);
    return Tangent{image - statistic, std::exp((image - x) / 2) / std::sqrt(pi * x / 2)};
  };
  return find_root(miss, {.low = 0, .high = statistic, .start = statistic / 2});
}

Converted t_on_one_df(double t, double df) {
  const double ratio = t * t / df;
  if (ratio == 0 || !std::isfinite(ratio)) return {ratio, 0};
  const double a = df / 2;
  const double log_density =
      log_gamma_ratio(a) - std::log(df * pi) / 2 - (a + 0.5) * std::log1p(ratio);
  // The tail is the incomplete beta function of x = 1 / (1 + t² / df), with b = ½.
  const double x = 1 / (1 + ratio);
  const double log_front = log_density + std::log(std::abs(t));
  const double log_tail =
      x < (a + 1) / (a + 2.5)
          ? log_front + std::log(beta_fraction(a, 0.5, x) / a)
          : std::log1p(-2 * std::exp(log_front) * beta_fraction(0.5, a, ratio * x));
  const double statistic = on_one_df(-2 * log_tail);
  const double densities = std::exp(log_density + statistic / 2) * std::sqrt(2 * pi);
  return {statistic, std::copysign(2 * std::sqrt(statistic) * densities, t)};
}

}  // namespace trunccomp
