// The expected logarithms are mpmath's incomplete gamma and beta functions, at 60 digits.
#include <cmath>
#include <tuple>
#include <vector>

#include "helpers.hpp"
#include "support/tails.hpp"

namespace trunccomp {
namespace {

bool agrees(double found, double expected) {
  return std::abs(found - expected) <= 2e-12 * std::abs(expected);
}

TEST_CASE("tails: chi-squared, and its inverse") {
  const std::vector<std::tuple<double, int, double>> cases{{1e-09, 1, -2.5231643531236813e-5},
                                                           {3.5, 1, -2.7908532414758231},
                                                           {1290, 1, -648.80776379852111},
                                                           {5000, 1, -2504.4845878484514},
                                                           {7, 2, -3.5},
                                                           {0.01, 5, -5.3002714473301398e-7},
                                                           {4, 7, -0.24874677377441855},
                                                           {9, 3, -3.5304788511069228},
                                                           {30, 8, -8.4618601762323301},
                                                           {4000, 9, -1975.8488273065967},
                                                           {120, 101, -2.3482036762100237}};
  for (const auto& [statistic, df, expected] : cases) {
    CHECK(agrees(chi_squared_tail(statistic, df).log_pvalue, expected));
    CHECK(chi_squared_tail(statistic, df).pvalue == near(std::exp(expected)));
    CHECK(agrees(chi_squared_with(expected, df), statistic));
  }
  for (const int df : {1, 2, 3, 4}) {
    CHECK(chi_squared_tail(0, df).pvalue == 1);
    CHECK(chi_squared_tail(infinity, df).log_pvalue == -infinity);
    CHECK(std::isnan(chi_squared_tail(not_a_number, df).pvalue));
  }
}

TEST_CASE("tails: t and F") {
  const std::vector<std::tuple<double, double, double>> of_t{
      {0.001, 3, -0.00073537535272694258}, {2, 1, -1.220213183944065},
      {2.5, 7.3, -3.2276584124925525},     {1000000.0, 2.5, -34.175050758908004},
      {1.9, 1999, -2.854633964420728},     {4, 2001, -9.6312400007134499},
      {2, 1000000.0, -3.0900312200980368}, {40, 5000, -697.85587021193418},
      {9, 100000.0, -42.918205723556526}};
  for (const auto& [t, df, expected] : of_t) CHECK(agrees(t_tail(-t, df).log_pvalue, expected));
  const std::vector<std::tuple<double, int, double, double>> of_f{
      {0.2, 3, 8.5, -0.11243466320273987}, {4, 3, 8.5, -3.0210298041201002},
      {2, 2, 40, -1.9062035960864972},     {900, 6, 12, -33.340404144904481},
      {1.4, 9, 300, -1.6750764181786913},  {5, 1, 6, -2.7074483528186138}};
  for (const auto& [f, df, denominator, expected] : of_f) {
    CHECK(agrees(f_tail(f, df, denominator).log_pvalue, expected));
  }
}

TEST_CASE("tails: a quantile of t leaves its level outside") {
  for (const double level : {1e-9, 0.2, 0.5, 0.95, 0.999, 1 - 1e-12}) {
    for (const double df : {0.7, 1.0, 2.5, 11.0, 99.0, 101.0, 170.0, 1500.0, 1e5, 1e14, infinity}) {
      CAPTURE(level);
      CAPTURE(df);
      CHECK(agrees(t_tail(Level(level).t(df), df).log_pvalue, std::log1p(-level)));
    }
  }
}

}  // namespace
}  // namespace trunccomp
