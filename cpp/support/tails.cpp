#include "support/tails.hpp"

#include <algorithm>
#include <array>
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

// log Γ(a), also by Stirling's series.
double log_gamma(double a) {
  constexpr double series_from = 15;  // The first term left out is then 2e-16.
  double product = 1;
  while (a < series_from) product *= a++;
  const double s = 1 / (a * a);
  const double series = 1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)));
  return (a - 0.5) * std::log(a) - a + std::log(2 * pi) / 2 + series / a - std::log(product);
}

Tail from_log(double log_pvalue) { return {std::exp(log_pvalue), log_pvalue}; }

Tail tail_on_one_df(double statistic) {
  // erfc underflows near 1400. Here the first term left out of its expansion is 1e-12.
  constexpr double asymptotic_from = 1300;
  const double root = std::sqrt(statistic / 2);
  const double pvalue = std::erfc(root);
  if (statistic < 2) return {pvalue, std::log1p(0 - std::erf(root))};
  if (statistic < asymptotic_from) return {pvalue, std::log(pvalue)};
  const double s = 1 / statistic;
  const double series = std::log1p(-s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s))));
  return {pvalue, series - (statistic + std::log(pi * statistic / 2)) / 2};
}

double log_chi_squared_density(double statistic, int df) {
  const double a = df / 2.0;
  return (a - 1) * std::log(statistic / 2) - statistic / 2 - log_gamma(a) - std::log(2.0);
}

double log_t_density(double t, double df) {
  return log_gamma_ratio(df / 2) - std::log(df * pi) / 2 - (df + 1) / 2 * std::log1p(t * t / df);
}

// The two-sided tail is the incomplete beta function of x = 1 / (1 + t² / df), with b = ½.
double log_t_tail(double t, double df, double log_density) {
  const double ratio = t * t / df;
  // The continued fraction loses digits at many degrees of freedom. There the start of Hill's
  // (1970) expansion gives the equivalent normal deviate to 1e-13.
  constexpr double expansion_from = 2000;
  constexpr double greatest_ratio = 0.01;
  if (df > expansion_from && ratio < greatest_ratio) {
    const double y = (df - 0.5) * std::log1p(ratio);
    const double factor = 1 + (y + 3) / (48 * (df - 0.5) * (df - 0.5));
    return tail_on_one_df(y * factor * factor).log_pvalue;
  }
  const double a = df / 2;
  const double x = 1 / (1 + ratio);
  const double log_front = log_density + std::log(std::abs(t));
  return x < (a + 1) / (a + 2.5)
             ? log_front + std::log(beta_fraction(a, 0.5, x) / a)
             : std::log1p(-2 * std::exp(log_front) * beta_fraction(0.5, a, ratio * x));
}

// A search for a quantile stops once the logarithm of the tail is right to this share of itself.
// Its last Newton step then squares that error.
constexpr double quantile_tolerance = 1e-9;

}  // namespace

Tail chi_squared_tail(double statistic, int df) {
  const double half = statistic / 2;
  if (df == 1) return tail_on_one_df(statistic);
  if (df <= 2 || half == 0 || !std::isfinite(half)) return from_log(0 - half);

  // Both tails are the density times a sum of falling terms, each on its own side of the mean.
  const double a = df / 2.0;
  const double log_front = log_chi_squared_density(statistic, df) + std::log(2.0);
  double sum = 0;
  double term = 1;
  if (half < a) {
    for (int k = 0; term > epsilon * sum; ++k) sum += term *= half / (a + k);
    const double lower = std::exp(log_front) * sum;
    return {1 - lower, std::log1p(-lower)};
  }
  for (int k = 1; k <= df / 2; ++k) {
    sum += term;
    term *= (a - k) / half;
  }
  if (df % 2 == 1) sum += std::exp(tail_on_one_df(statistic).log_pvalue - log_front);
  return from_log(log_front + std::log(sum));
}

double chi_squared_with(double log_pvalue, int df) {
  if (df == 2 || log_pvalue == 0 || !std::isfinite(log_pvalue)) return 0 - 2 * log_pvalue;
  const auto miss = [&](double root) {
    const double here = chi_squared_tail(root * root, df).log_pvalue;
    const double hazard = std::exp(log_chi_squared_density(root * root, df) - here);
    return Tangent{log_pvalue - here, 2 * root * hazard};
  };
  const double root = find_root(miss, {.low = 0,
                                       .start = std::sqrt(df - 1 - 2 * log_pvalue),
                                       .tolerance = -quantile_tolerance * log_pvalue});
  return root * root;
}

Tail t_tail(double t, double df) {
  if (std::isinf(df)) return tail_on_one_df(t * t);
  if (t * t == 0 || !std::isfinite(t * t + df)) return from_log(0 - t * t * df);
  return from_log(log_t_tail(t, df, log_t_density(t, df)));
}

Tail f_tail(double statistic, int df, double denominator_df) {
  if (std::isinf(denominator_df)) return chi_squared_tail(df * statistic, df);
  if (df == 1) return t_tail(std::sqrt(statistic), denominator_df);
  const double a = denominator_df / 2;
  const double b = df / 2.0;
  const double ratio = statistic * b / a;
  if (df == 2 || ratio == 0 || !std::isfinite(ratio)) return from_log(0 - a * std::log1p(ratio));
  const double x = 1 / (1 + ratio);
  const double log_front = b * std::log(ratio) - (a + b) * std::log1p(ratio) + log_gamma(a + b) -
                           log_gamma(a) - log_gamma(b);
  if (x < (a + 1) / (a + b + 2)) return from_log(log_front + std::log(beta_fraction(a, b, x) / a));
  return from_log(std::log1p(-std::exp(log_front) * beta_fraction(b, a, ratio * x) / b));
}

Level::Level(double level)
    : log_alpha_(std::log1p(-level)), one_df_(chi_squared_with(log_alpha_, 1)) {}

Level Level::beyond(double alpha) {
  Level level;
  level.log_alpha_ = std::log(alpha);
  level.one_df_ = chi_squared_with(level.log_alpha_, 1);
  return level;
}

double Level::t(double df) const {
  // Fisher's expansion in 1 / df (Abramowitz and Stegun 26.7.5, with one more term).
  const double z = std::sqrt(one_df_);
  const double s = one_df_;
  const std::array terms{
      (s + 1) / 4, ((5 * s + 16) * s + 3) / 96, (((3 * s + 19) * s + 17) * s - 15) / 384,
      ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160,
      (((((27 * s + 339) * s + 930) * s - 1782) * s - 765) * s + 17955) / 368640};
  double excess = 0;
  for (auto term = terms.rbegin(); term != terms.rend(); ++term) excess = (excess + *term) / df;
  // From here on, the first term left out is under 1e-13.
  if (!(df < std::max(100.0, 33 * (1 + s))) || z == 0) return z * (1 + excess);

  const auto miss = [&](double log_t) {
    const double t = std::exp(log_t);
    const double log_density = log_t_density(t, df);
    const double here = std::isinf(t * t) ? -infinity : log_t_tail(t, df, log_density);
    return Tangent{log_alpha_ - here, 2 * t * std::exp(log_density - here)};
  };
  return std::exp(find_root(miss, {.start = std::log(z) + std::log1p(std::max(excess, 0.0)),
                                   .tolerance = -quantile_tolerance * log_alpha_}));
}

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
  if (std::isinf(df)) return {t * t, 2 * t};
  if (ratio == 0 || !std::isfinite(ratio)) return {ratio, 0};
  const double log_density = log_t_density(t, df);
  const double statistic = on_one_df(-2 * log_t_tail(t, df, log_density));
  const double densities = std::exp(log_density + statistic / 2) * std::sqrt(2 * pi);
  return {statistic, std::copysign(2 * std::sqrt(statistic) * densities, t)};
}

}  // namespace trunccomp
