#pragma once

// Bounds on W1 under many assignments of a trial without covariates.
//
// The bounds. Let d be a value's distance from its arm's mean, and z = ± t d / k in an arm of k
// values, with opposite signs in the two arms and the t of the normal approximation. Weights in
// proportion to 1 - z give both arms one mean, so their cost is at least W1. The point 1 + z of the
// dual problem gives a value that is at most W1, and so does 1 + s z for any share s. If no |z|
// exceeds ζ < 1, Taylor's series of the logarithm turns both into
//
//     W1  within  Σ z² + (2/3) Σ z³  ±  Σ z⁴ / (2 (1 - ζ)).
//
// No |z| exceeds the fourth root of Σ z⁴, so all this follows from each arm's sums of the values'
// first four powers. `EmpiricalProfile::enclose` has the same bounds for one assignment, with the
// true ζ. These are never narrower.
//
// The sums. A row's four powers fit one vector. A table holds the 16 subset sums of each run of
// four rows, so an assignment costs one load and one addition for each run. The other arm's sums
// are the totals less these.

#include "kernels/bounds_by_lane.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// The sums of x, x², x³ and x⁴, where x is a value less the mean of all rows.
using PowerSums = double __attribute__((vector_size(4 * sizeof(double))));

constexpr std::size_t rows_per_run = 4;
constexpr std::size_t subsets_per_run = 1 << rows_per_run;
constexpr std::size_t runs_per_word = rows_per_word / rows_per_run;

// The upper bound needs every 1 - z to stay clear of 0. The lower bound is best near this ζ.
constexpr double largest_tilt = 0.9;
constexpr double best_dual_tilt = 0.6;

// The bounds are widened by this share, which covers the solver's error and its own allowance for
// rounding.
constexpr double solver_error = 1e-9;

// The power sums of the rows with label 1 under each assignment, and those of all rows.
class AssignedSums {
 public:
  [[gnu::always_inline]] AssignedSums(const PermutedValues& trial, const MaskWord* const* masks,
                                      std::size_t count) {
    find_range(trial);
    for (std::size_t i = 0; i < count + lanes - 1 && i < most_masks; ++i) sums_[i] = PowerSums{};
    // One word's tables stay in the nearest cache while every assignment uses them.
    for (std::size_t word = 0; word * rows_per_word < trial.rows; ++word) {
      const std::size_t rows = lesser(rows_per_word, trial.rows - word * rows_per_word);
      const std::size_t runs = (rows + rows_per_run - 1) / rows_per_run;
      tabulate(trial.values + word * rows_per_word, rows);
      if (runs == runs_per_word) {
        for (std::size_t i = 0; i < count; ++i) add_whole_word(masks[i][word], sums_[i]);
      } else {
        for (std::size_t i = 0; i < count; ++i) add_runs(masks[i][word], runs, sums_[i]);
      }
    }
    // A sum of n terms errs by under n ε times the sum of their sizes, which is at most √n times
    // the root of their sum of squares. The factor covers the arithmetic that follows.
    const auto rows = static_cast<double>(trial.rows);
    rounding = 256 * 0x1p-52 * rows * __builtin_sqrt(rows);
  }

  // The sum of x^power over one arm, for the assignments from `first` on.
  [[nodiscard, gnu::always_inline]] Vector of(int label, int power, std::size_t first) const {
    const Vector sum = by_lane([&](std::size_t i) { return sums_[first + i][power - 1]; });
    return label == 1 ? sum : totals[power - 1] - sum;
  }

  PowerSums totals{};
  double lowest = huge;  // of x
  double highest = -huge;
  double rounding = 0;  // of an arm's sums, relative to those of all rows

 private:
  void find_range(const PermutedValues& trial) {
    const double first = trial.values[0];
    Vector sum{};
    Vector low = broadcast(first);
    Vector high = low;
    for (std::size_t i = 0; i < trial.rows; i += lanes) {
      const std::size_t left = trial.rows - i;
      const Vector x =
          left < lanes ? load_first(trial.values + i, left, first) : load(trial.values + i);
      sum += left < lanes ? keep_first(x, left) : x;
      low = lesser(low, x);
      high = greater(high, x);
    }
    centre_ = fold(sum, plus) / static_cast<double>(trial.rows);
    lowest = fold(low, lesser);
    highest = fold(high, greater);
    lowest -= centre_;
    highest -= centre_;
  }

  [[gnu::always_inline]] void tabulate(const double* values, std::size_t rows) {
    for (std::size_t first = 0; first < rows; first += rows_per_run) {
      PowerSums* const table = tables_[first / rows_per_run];
      table[0] = PowerSums{};
#pragma GCC unroll 4
      for (std::size_t j = 0; j < rows_per_run; ++j) {
        const double x = first + j < rows ? values[first + j] - centre_ : 0;
        const PowerSums powers{x, x * x, x * x * x, (x * x) * (x * x)};
        const std::size_t bit = std::size_t{1} << j;
#pragma GCC unroll 8
        for (std::size_t subset = 0; subset < bit; ++subset) {
          table[bit + subset] = table[subset] + powers;
        }
      }
      totals += table[subsets_per_run - 1];
    }
  }

  [[gnu::always_inline]] void add_runs(MaskWord bits, std::size_t runs, PowerSums& sum) const {
    PowerSums part = sum;
    for (std::size_t run = 0; run < runs; ++run, bits >>= rows_per_run) {
      part += tables_[run][bits % subsets_per_run];
    }
    sum = part;
  }

  // Two partial sums, so that an addition seldom waits for the one before.
  [[gnu::always_inline]] void add_whole_word(MaskWord bits, PowerSums& sum) const {
    PowerSums parts[2] = {sum, tables_[0][bits % subsets_per_run]};
#pragma GCC unroll 16
    for (std::size_t run = 1; run < runs_per_word; ++run) {
      parts[run % 2] += tables_[run][(bits >> (run * rows_per_run)) % subsets_per_run];
    }
    sum = parts[0] + parts[1];
  }

  double centre_ = 0;
  PowerSums tables_[runs_per_word][subsets_per_run];
  PowerSums sums_[most_masks];
};

// One arm's mean, and its sums of d², d³ and d⁴.
struct CentralSums {
  Vector mean;
  Vector second;
  Vector third;
  Vector fourth;
};

// `raw` holds an arm's sums of x, x², x³ and x⁴, and `share` is 1 over its size.
[[gnu::always_inline]] inline CentralSums centred(const Vector (&raw)[4], double share) {
  const auto& [s1, s2, s3, s4] = raw;
  const Vector mean = s1 * share;
  const Vector shift = mean * s1;
  return {mean, s2 - shift, s3 - mean * (3 * s2 - 2 * shift),
          s4 - mean * (4 * s3 - mean * (6 * s2 - 3 * shift))};
}

[[gnu::always_inline]] inline CentralSums central_sums(const AssignedSums& sums, int label,
                                                       double share, std::size_t first) {
  CentralSums arm = centred({sums.of(label, 1, first), sums.of(label, 2, first),
                             sums.of(label, 3, first), sums.of(label, 4, first)},
                            share);
  arm.fourth += sums.rounding * sums.totals[3];
  return arm;
}

void bound_empirical(const PermutedValues& trial, const MaskWord* const* masks, std::size_t count,
                     StatisticBounds& out) {
  const AssignedSums sums(trial, masks, count);
  const double shares[2] = {1 / trial.counts[0], 1 / trial.counts[1]};
  const double largest_share = greater(shares[0], shares[1]);
  for (std::size_t first = 0; first < count; first += lanes) {
    const CentralSums arms[2] = {central_sums(sums, 0, shares[0], first),
                                 central_sums(sums, 1, shares[1], first)};
    const Vector difference = arms[1].mean - arms[0].mean;
    const Vector t = difference / (arms[0].second * (shares[0] * shares[0]) +
                                   arms[1].second * (shares[1] * shares[1]));
    const Vector squares = t * difference;
    Vector cubes{};
    Vector fourths[2];
    Vector farthest{};
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector tilt = t * (r == 0 ? -shares[0] : shares[1]);
      const Vector reach = greater(sums.highest - arms[r].mean, arms[r].mean - sums.lowest);
      cubes += 2.0 / 3 * arms[r].third * (tilt * tilt * tilt);
      fourths[r] = arms[r].fourth * ((tilt * tilt) * (tilt * tilt));
      farthest = greater(farthest, magnitude(tilt) * reach);
    }
    const Vector remainder = (fourths[0] + fourths[1]) / 2;
    const Vector zeta = lesser(farthest, square_root(square_root(greater(fourths[0], fourths[1]))));

    // Raw sums cancel where an arm has little of the total spread. `size` is what Σ z² would be
    // if the smaller arm had all of it.
    const Vector size = 1 + t * t * (largest_share * largest_share * sums.totals[1]);
    const Vector slack = sums.rounding * size * size + solver_error * squares;

    const Vector s = lesser(best_dual_tilt / zeta, broadcast(1));
    const Vector low = s * ((2 - s) * squares + s * s * (cubes - s * remainder / (1 - s * zeta)));
    const Vector high = squares + cubes + remainder / (1 - zeta);
    const Bits both_vary = lesser(arms[0].second, arms[1].second) > sums.rounding * sums.totals[1];
    store_bounds({low - slack, zeta <= largest_tilt ? high + slack : broadcast(huge)}, both_vary,
                 difference, first, out);
  }
}

void bound_normal(const PermutedValues& trial, const MaskWord* const* masks, std::size_t count,
                  StatisticBounds& out) {
  const AssignedSums sums(trial, masks, count);
  const auto rows = static_cast<double>(trial.rows);
  const double mean = sums.totals[0] / rows;
  const double total = sums.totals[1] - mean * sums.totals[0];
  const double weight = rows / (trial.counts[0] * trial.counts[1] * total);
  // If all values tie, the total is the rounding of their mean.
  const Bits varies = broadcast(total) > sums.totals[1] / 2;
  for (std::size_t first = 0; first < count; first += lanes) {
    const Vector excess = sums.of(1, 1, first) - trial.counts[1] * mean;
    const LaneBounds bounds =
        normal_bounds(weight * excess * excess, rows, sums.rounding + solver_error);
    store_bounds(bounds, varies, excess, first, out);
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
