#pragma once

// Conversions between statistics that have the same p-value.

namespace trunccomp {

// `on_two_df` turns a χ²₁ statistic into the χ²₂ statistic with the same p-value, -2 log p.
// `on_one_df` does the reverse.
double on_two_df(double statistic);
double on_one_df(double statistic);

// The χ²₁ value with the two-sided p-value of Student's t, and its derivative in t.
struct Converted {
  double statistic;
  double slope;
};
Converted t_on_one_df(double t, double df);

}  // namespace trunccomp
