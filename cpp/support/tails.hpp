#pragma once

// Conversions between statistics that have the same p-value.

namespace trunccomp {

// The χ²₂ value with the upper tail of a χ²₁ value, which is -2 log of that tail, and its inverse.
double on_two_df(double statistic);
double on_one_df(double statistic);

// The χ²₁ value with the two-sided p-value of Student's t, and its derivative in t.
struct Converted {
  double statistic;
  double slope;
};
Converted t_on_one_df(double t, double df);

}  // namespace trunccomp
