#pragma once

// Tails and quantiles of χ², t and F, and conversions between statistics that have one p-value.

namespace trunccomp {

// A p-value, and its natural logarithm, which does not underflow.
struct Tail {
  double pvalue;
  double log_pvalue;
};

// With no degree of freedom, the statistic is 0 and the p-value 1.
Tail chi_squared_tail(double statistic, int df);

// The χ² statistic whose p-value has this logarithm.
double chi_squared_with(double log_pvalue, int df);

// Both tails of Student's t, which is normal at infinite degrees of freedom.
Tail t_tail(double t, double df);

Tail f_tail(double statistic, int df, double denominator_df);

// A confidence level with its quantiles, which a batch finds only once.
class Level {
 public:
  explicit Level(double level);

  // The critical value of χ² with 1 or 2 degrees of freedom.
  [[nodiscard]] double chi_squared(int df) const { return df == 1 ? one_df_ : -2 * log_alpha_; }

  // The half-width of a central interval of Student's t.
  [[nodiscard]] double t(double df) const;

  // The level that leaves this significance level outside, which may be far below 1e-16.
  static Level beyond(double alpha);

 private:
  Level() = default;

  double log_alpha_ = 0;
  double one_df_ = 0;
};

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
