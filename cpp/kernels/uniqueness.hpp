#pragma once

// A proof that a local minimum of the empirical likelihood with covariates is the global one.
//
// Let v be the minimum's weights, and a and e what its fit on the covariates Z leaves of the arm
// and of the response. Other weights w = v (1 + s) have T = 0 too. Expanding both fits shows that
// half their extra cost is exactly
//
//     sum (s - log(1 + s))  -  k (Z'V s a)' (Z'WZ)^-1 (Z'V s e),       k = t / sum v a^2.
//
// For any c, with b = sqrt|k| (c a + sign(k) e / c) / 2, the second term is at most the greatest
// value of sum (2 v s b h - w h^2) over fitted values h = Z g. Since s - log(1 + s) is at least
// s^2 / (2 + 4 s / 3), completing the square in each row rules out a lower one if, with B = v b^2,
//
//     sum h^2 (w (1 - 4 B / 3) - 2 v B / 3) >= 0        for all h.
//
// That is linear in w. Over all w that cost at most C, for any n > 0 and with q = 1 - 4 B / 3,
// Lagrange's bound gives sum h^2 q w >= sum 2 n log(1 + h^2 q / 2n) - n C. Scale h to
// sum v h^2 = 1. Then h^2 is at most H, the row's leverage over v, and the logarithm lies above its
// chord. So it is enough that Z' D Z is positive definite, with the diagonal
//
//     D = (2 n / H) log(1 + H q / 2n) - v (2 B / 3 + n C).
//
// Every choice of c and n gives a proof; they decide only how often one is found.

#include "kernels/normal_equations.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// Room for rounding, and for a minimum that is known only to the solver's tolerance.
constexpr double proof_margin = 1e-3;

// These are the values of c^2 to try, in units of the root of sum v e^2 / sum v a^2. Larger ones
// suit an outlier.
constexpr double balances[] = {2, 3.2, 1.2, 5, 8};

double leverages(const Packed& design, const Weighting& at, double* array) {
  const Vector* const basis = vectors(at.basis);
  const double* const inverse_norms = at.inverse_norms + design.groups;
  Vector peak{};
  for (Size g = 0, i = 0; g < design.groups; ++g) {
    for (const Size end = design.ends[g]; i < end; ++i) {
      Vector sum = broadcast(at.inverse_norms[g]);
      for (Size j = 0; j < design.width; ++j) {
        const Vector value = basis[j * design.length + i];
        sum += value * value * inverse_norms[j];
      }
      vectors(array)[i] = sum;
      peak = greater(sum * vectors(design.present)[i], peak);
    }
  }
  return fold(peak, greater);
}

// Whether X' diag(weights) X is positive definite. The weights may have either sign.
template <Size Width>
bool is_positive(const Packed& design, const Vector* weights) {
  Scratch scratch{design.scratch};
  NormalEquations<Width> normal(design, scratch);
  normal.accumulate(
      vectors(design.columns), scratch, [&](Size i) { return WeightedRow{weights[i], Vector{}}; },
      [&](Size i) { return weights[i]; });
  normal.eliminate([](Size /*column*/) { return 0.0; });
  for (Size g = 0, start = 0; g < design.groups; start = design.ends[g++]) {
    if (design.ends[g] > start && !(normal.inverse_weights[g] > 0)) return false;
  }
  for (Size j = 0; j < design.width; ++j) {
    if (!(normal.inverse_pivots[j] > 0)) return false;
  }
  return true;
}

bool is_lowest_minimum(const Packed& design, const Weighting& at, double cost, double* arrays) {
  Packed covariates = design;
  covariates.columns = at.basis;
  --covariates.width;
  const Size length = design.length;
  const Vector* const present = vectors(design.present);
  const Vector* const weights = vectors(at.weights);
  const Vector* const arm = vectors(at.basis) + covariates.width * length;
  const Vector* const residuals = arm + length;
  const Vector* const leverage = vectors(arrays);
  Vector* const diagonal = vectors(arrays) + length;
  for (Size j = 0; j < design.width; ++j) {
    if (!(at.inverse_norms[design.groups + j] > 0)) return false;
  }

  // This n is close to the best for the rows of greatest leverage, and costs the others little.
  const double greatest = leverages(covariates, at, arrays);
  const double share = greatest * cost;
  const double two_n = greatest / __builtin_expm1(__builtin_sqrt(share) + share / 4);

  const double inverse_norm = at.inverse_norms[design.groups + covariates.width];
  const double k = at.multiplier * inverse_norm;
  for (const double balance : balances) {
    const double c_square = balance * __builtin_sqrt(at.residual_square * inverse_norm);
    const double size = __builtin_fabs(k) / (4 * c_square) * (1 + proof_margin);
    const double signed_square = __builtin_copysign(c_square, k);
    Vector failures{};
    for (Size i = 0; i < length; ++i) {
      const Vector b = signed_square * arm[i] + residuals[i];
      const Vector bend = size * weights[i] * b * b;
      const Vector rate = leverage[i] * (1 / two_n);
      const Vector x = rate * (1 - 4.0 / 3 * bend);
      failures += x > proof_margin - 1 ? Vector{} : broadcast(1);
      diagonal[i] =
          present[i] * log_1p(x) / rate - weights[i] * (2.0 / 3 * bend + two_n / 2 * cost);
    }
    if (total(failures) > 0) continue;
    if (for_width(covariates,
                  [&]<Size Width>() { return is_positive<Width>(covariates, diagonal); })) {
      return true;
    }
  }
  return false;
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
