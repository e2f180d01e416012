#pragma once

// A second lower bound on W1 with covariates, in the notation of regression_bounds.hpp. The first
// gives every row the greatest leverage and the greatest residual, so one site of two patients
// makes it useless. This one takes another pass, and gives each row its own.
//
// For any c, with b = (c a + e / c) / 2, q(w) is at most the greatest value of Σ (2 w b h - w h²)
// over fitted values h. Completing the square in each row, as uniqueness.hpp does, then gives
//
//     R² - 2 t q(w)  ≥  the least value of  2 t Σ (D h² - 2 w0 b h)
//
// among weights that cost at most C. Here, for any n > 0 and with H the row's own leverage,
//
//     D = m (1 - 4 B / 3) - 2 w0 B / 3 - n C,     B = t w0 b²,     m = log(1 + H / 2n) / (H / 2n).
//
// Each group's least D stands in for all of its rows', and must be positive. The columns are
// orthogonal to every group, so that least value is then a sum of squares, one for each
// coefficient.

#include "kernels/label_residuals.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

class BoundByRow {
 public:
  // The bound is for weights that cost at most `ceiling`.
  BoundByRow(const PermutedRegression& trial, double ceiling)
      : trial_(trial),
        ceiling_(ceiling),
        // Any c gives a valid bound. This makes c² four times the standard deviation of e, since a
        // smaller c gives a weaker bound where there are outliers.
        balance_(2 * __builtin_sqrt(
                         __builtin_sqrt(trial.residual_square / static_cast<double>(trial.rows)))) {
  }

  // An upper bound on 2 t q - R², or infinity if there is none. `sign` is the sign of G, and every
  // 1 + t g must be positive. It overwrites `arm.labels`.
  Vector loss(const LabelResiduals& arm, Vector t, Vector sign) {
    if (two_n_ == 0) prepare();
    const Vector* const a = arm.residuals;
    const double* const e = trial_.residuals;
    const double* const m = trial_.row_scratch;
    Vector* const pulls = arm.labels;  // w0 b
    const Vector tilt = t * sign;
    const Vector of_label = sign * (balance_ / 2);
    const double of_outcome = 1 / (2 * balance_);
    const Vector rate = 2.0 / 3 * t;

    Vector least = broadcast(1);
    Vector squares{};
    for (std::size_t group = 0; group < trial_.groups; ++group) {
      const std::ptrdiff_t first = trial_.starts[group];
      const std::ptrdiff_t last = trial_.starts[group + 1];
      if (first == last) continue;
      Vector diagonal = broadcast(1);
      Vector sum{};
      for (std::ptrdiff_t i = first; i < last; ++i) {
        const Vector b = of_label * a[i] + of_outcome * e[i];
        const Vector pull = quotient(b, 1 + tilt * e[i] * a[i]);
        diagonal = lesser(diagonal, m[i] - rate * pull * (2 * m[i] * b + pull));
        pulls[i] = pull;
        sum += pull;
      }
      diagonal -= two_n_ / 2 * ceiling_;
      least = lesser(least, diagonal);
      squares += sum * sum / (diagonal * static_cast<double>(last - first));
    }
    for (std::size_t j = 0; j < trial_.width; ++j) {
      const Vector sum = dot(pulls, trial_.columns + j * trial_.rows, trial_.rows);
      squares += sum * sum / least;
    }
    return least > least_diagonal ? 2 * t * squares : broadcast(huge);
  }

 private:
  // D must exceed this, as a smaller one could be positive only through the rounding of the
  // leverages.
  static constexpr double least_diagonal = 1e-3;

  // Chooses the n of uniqueness.hpp, and finds each m from a Padé approximant that lies below it.
  void prepare() {
    const double share = trial_.leverage * ceiling_;
    two_n_ = trial_.leverage / __builtin_expm1(__builtin_sqrt(share) + share / 4);
    const double scale = 1 / two_n_;
    for (std::size_t i = 0; i < trial_.rows; ++i) {
      const double x = trial_.leverages[i] * scale;
      trial_.row_scratch[i] = (6 + 3 * x) / (6 + x * (6 + x));
    }
  }

  const PermutedRegression& trial_;
  double ceiling_;
  double balance_;  // c
  double two_n_ = 0;
};

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
