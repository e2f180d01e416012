#pragma once

// The passes of the empirical likelihood with covariates. Everything here has internal linkage.

#include "kernels/normal_equations.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// Weights can make columns all but aliased, and the fit must follow them as far as rounding allows.
// This is a share of the squared norm, like the next two.
constexpr double weighted_alias_tolerance = 1e-26;

// If a round of orthogonalisation leaves less than this share of a column, it has lost two digits,
// and is repeated.
constexpr double repeat_below = 1.0 / 64;
constexpr double repeat_response_below = 1e-6;

// Conjugate gradients stop when they have cut the squared residual by this much.
constexpr double conjugate_tolerance = 1e-4;
constexpr int max_conjugate_steps = 50;

// Takes the groups and the earlier columns out of each column and of the response.
template <Size Width>
[[gnu::always_inline]] inline void subtract_fits(NormalEquations<Width>& normal, Scratch scratch,
                                                 const Vector* from, Vector* to) {
  const Packed design = normal.design;
  const Size width = width_of<Width>(design);
  Zeros<Vector, Width> left(design, scratch);
  Zeros<double, Width> mean(design, scratch);
  for (Size g = 0, i = 0; g < design.groups; ++g) {
    for (Size k = 0; k <= width; ++k) mean[k] = normal.means[g * (width + 1) + k];
    for (const Size end = design.ends[g]; i < end; ++i) {
      checkpoint_if_wide<Width>(i);
      for (Size k = 0; k <= width; ++k) {
        Vector value = from[k * design.length + i] - mean[k];
        for (Size j = 0; j < k; ++j) value -= normal.cells(j, k) * left[j];
        to[k * design.length + i] = left[k] = value;
      }
    }
  }
}

// Scales the weights, and finds the basis, its norms, T and its rounding. Cross products square a
// design's condition, so this repeats on its own result until that is well conditioned: once as a
// rule, and a few times where the weight has gathered on a few rows.
template <Size Width>
void orthogonalise(const Packed& design, double scale, Weighting& at) {
  const Size width = width_of<Width>(design);
  const Size arm = width - 1;
  Vector* const weights = vectors(at.weights);
  const Vector* from = vectors(design.columns);
  Scratch kept{design.scratch};
  Zeros<double, Width> floors(design, kept);
  double response_square = 0;
  at.coefficient = 0;
  // Every two rounds finish at least one more column, which bounds the loop.
  for (Size round = 0; round < 2 * width + 4; ++round, scale = 1, from = vectors(at.basis)) {
    Scratch scratch = kept;
    NormalEquations<Width> normal(design, scratch);
    const Vector* const response = from + width * design.length;
    Vector squares{};
    normal.accumulate(
        from, scratch,
        [&](Size i) {
          const Vector weight = weights[i] *= scale;
          squares += weight * response[i] * response[i];
          return WeightedRow{weight, weight * response[i]};
        },
        [&](Size i) { return weights[i]; });
    bool is_settled = true;
    if (round == 0) {
      for (Size j = 0; j < width; ++j) floors[j] = weighted_alias_tolerance * normal.wholes[j];
    }
    normal.eliminate([&](Size j) { return floors[j]; });
    if (round == 0) {
      response_square = total(squares);
      is_settled = normal.explained() <= (1 - repeat_response_below) * response_square;
    }
    subtract_fits(normal, scratch, from, vectors(at.basis));
    at.coefficient += normal.cells(arm, width);
    for (Size j = 0; j < width; ++j) {
      const double at_most = greater(normal.cells(j, j), normal.least_pivot * normal.wholes[j]);
      is_settled &= normal.keeps(j, repeat_below) || !(at_most > floors[j]);
    }
    if (!is_settled) continue;
    for (Size g = 0; g < design.groups; ++g) at.inverse_norms[g] = normal.inverse_weights[g];
    for (Size j = 0; j < width; ++j) at.inverse_norms[design.groups + j] = normal.inverse_pivots[j];
    at.rounding =
        4 * __DBL_EPSILON__ * __builtin_sqrt(response_square * normal.inverse_pivots[arm]);
    return;
  }
  at.inverse_norms[design.groups + arm] = 0;
}

// Computes the gradient of T, and the other sums of a `Weighting`, from its weights and its basis.
void differentiate(const Packed& design, Weighting& at) {
  const Size length = design.length;
  const Vector* const present = vectors(design.present);
  const Vector* const weights = vectors(at.weights);
  const Vector* const arm = vectors(at.basis) + (design.width - 1) * length;
  const Vector* const residuals = arm + length;
  Vector* const gradient = vectors(at.gradient);
  const double inverse_norm = at.inverse_norms[design.groups + design.width - 1];
  const double factor = inverse_norm > 0 ? inverse_norm : __builtin_nan("");
  Vector sum{};
  Vector square{};
  Vector pull{};
  Vector peak{};
  Vector lack{};
  Vector lack_square{};
  Vector residual_square{};
  Vector product = broadcast(1);
  Vector exponent{};
  for (Size i = 0; i < length; ++i) {
    const Vector slope = weights[i] * residuals[i] * (arm[i] * factor);
    const Vector below_one = present[i] - weights[i];
    sum += slope;
    square += slope * slope;
    pull += slope * below_one;
    peak = greater(magnitude(slope), peak);
    lack += below_one;
    lack_square += below_one * below_one;
    residual_square += weights[i] * residuals[i] * residuals[i];
    product *= weights[i] + (1 - present[i]);
    if (i % 2 == 1) exponent += take_exponent(product);
    gradient[i] = slope;
  }
  at.coefficient += total(sum);  // What rounding left of the arm in the residuals.
  at.gradient_square = total(square);
  at.residual_square = total(residual_square);
  at.lack_square = total(lack_square);
  at.gradient_peak = fold(peak, greater);
  at.multiplier = total(pull) / at.gradient_square;
  exponent += take_exponent(product);
  at.cost = -2 * total(lack + log_1p(product - 1, exponent));
}

void refit(const Packed& design, Vector weight_sums, Weighting& at) {
  const double scale = static_cast<double>(design.rows) / total(weight_sums);
  for_width(design, [&]<Size Width>() { orthogonalise<Width>(design, scale, at); });
  differentiate(design, at);
}

void weigh(const Packed& design, Weighting& at) {
  Vector sums{};
  for (Size i = 0; i < design.length; ++i) sums += vectors(at.weights)[i];
  refit(design, sums, at);
}

void reweigh(const Packed& design, const Weighting& from, double across, double length,
             const double* along, Weighting& to) {
  const Vector* const weights = vectors(from.weights);
  const Vector* const gradient = vectors(from.gradient);
  const Vector* const other = length == 0 ? gradient : vectors(along);
  Vector* const moved = vectors(to.weights);
  Vector sums{};
  for (Size i = 0, end = design.length; i < end; ++i) {
    const Vector step = across * gradient[i] + length * other[i];
    const Vector rise = greater(step, Vector{});
    sums += moved[i] = weights[i] * (1 + rise) / (1 + (rise - step));
  }
  refit(design, sums, to);
}

void relax(const Packed& design, double t, Weighting& at) {
  const Vector* const present = vectors(design.present);
  const Vector* const gradient = vectors(at.gradient);
  Vector* const weights = vectors(at.weights);
  Vector sums{};
  for (Size i = 0, end = design.length; i < end; ++i) {
    sums += weights[i] /= weights[i] + t * gradient[i] + (1 - present[i]);
  }
  refit(design, sums, at);
}

// The sums that describe H s, for a step s and the Hessian H of the Lagrangian.
struct Curvature {
  double bend;  // s'Hs
  double tilt;  // H s less this times the gradient lies in the plane that keeps T.
};

// H s = s - t (w a fit(e s) + w e fit(a s)) / sum w a^2, with a the arm's column of the basis, e
// the residuals, and fit the weighted fit on the design.
template <Size Width>
Curvature curve(const Packed& packed, const Weighting& at, const Vector* step, Vector* curved) {
  const Packed design = packed;
  const Size width = width_of<Width>(design);
  const Size length = design.length;
  const Vector* const weights = vectors(at.weights);
  const Vector* const gradient = vectors(at.gradient);
  const Vector* const basis = vectors(at.basis);
  const Vector* const arm = basis + (width - 1) * length;
  const Vector* const residuals = arm + length;
  const double* const inverse_norms = at.inverse_norms;
  const double factor = at.multiplier * inverse_norms[design.groups + width - 1];

  // The coefficients of both fits, times the factor.
  Scratch scratch{design.scratch};
  double* const levels = scratch.take<double>(2 * design.groups);
  Zeros<Vector, Width> of_e(design, scratch);
  Zeros<Vector, Width> of_a(design, scratch);
  for (Size g = 0, i = 0; g < design.groups; ++g) {
    Vector sum_e{};
    Vector sum_a{};
    for (const Size end = design.ends[g]; i < end; ++i) {
      const Vector change = weights[i] * step[i];
      const Vector e = change * residuals[i];
      const Vector a = change * arm[i];
      sum_e += e;
      sum_a += a;
      for (Size j = 0; j < width; ++j) {
        of_e[j] += e * basis[j * length + i];
        of_a[j] += a * basis[j * length + i];
      }
    }
    levels[2 * g] = total(sum_e) * (factor * inverse_norms[g]);
    levels[2 * g + 1] = total(sum_a) * (factor * inverse_norms[g]);
  }
  for (Size j = 0; j < width; ++j) {
    of_e[j] = broadcast(total(of_e[j]) * (factor * inverse_norms[design.groups + j]));
    of_a[j] = broadcast(total(of_a[j]) * (factor * inverse_norms[design.groups + j]));
  }

  Vector bend{};
  Vector tilt{};
  for (Size g = 0, i = 0; g < design.groups; ++g) {
    const Vector level_e = broadcast(levels[2 * g]);
    const Vector level_a = broadcast(levels[2 * g + 1]);
    for (const Size end = design.ends[g]; i < end; ++i) {
      Vector fit_e = level_e;
      Vector fit_a = level_a;
      for (Size j = 0; j < width; ++j) {
        fit_e += of_e[j] * basis[j * length + i];
        fit_a += of_a[j] * basis[j * length + i];
      }
      const Vector result = step[i] - weights[i] * (arm[i] * fit_e + residuals[i] * fit_a);
      bend += result * step[i];
      tilt += result * gradient[i];
      curved[i] = result;
    }
  }
  return {total(bend), total(tilt) / at.gradient_square};
}

// Conjugate gradients in the plane that keeps T. Where the problem curves downwards, they leave
// in that direction (Steihaug's method), so that Newton's method is not drawn to a saddle.
PlaneStep newton_step(const Packed& design, const Weighting& at, double across, double negligible,
                      double* along) {
  const Size length = design.length;
  const Vector* const gradient = vectors(at.gradient);
  Vector* const step = vectors(along);
  Vector* const residual = step + length;
  Vector* const direction = residual + length;
  Vector* const curved = direction + length;
  const auto downhill = [present = vectors(design.present), weights = vectors(at.weights), gradient,
                         t = at.multiplier](Size i) {
    return present[i] - weights[i] - t * gradient[i];
  };
  const auto curve_along = [&](const Vector* values) {
    return for_width(design,
                     [&]<Size Width>() { return curve<Width>(design, at, values, curved); });
  };
  // Subtracts `amount` times `curved` from the residual, and returns the sums of squares that are
  // left.
  const auto reduce = [&](double amount, double tilt) {
    Vector squares{};
    for (Size i = 0; i < length; ++i) {
      const Vector left = residual[i] -= amount * (curved[i] - tilt * gradient[i]);
      squares += left * left;
    }
    return total(squares);
  };

  Vector squares{};
  for (Size i = 0; i < length; ++i) {
    const Vector slope = residual[i] = downhill(i);
    squares += slope * slope;
    step[i] = direction[i] = Vector{};
  }
  double left = total(squares);
  // The step across the constraint changes the slope within it. That is ignored if it is far
  // smaller than the error that the iteration leaves anyway.
  if (across * across * at.gradient_square >
      greater(left * conjugate_tolerance / 100, negligible)) {
    left = reduce(across, curve_along(gradient).tilt);
  }
  if (left <= negligible) return {0, 0, 0};

  const double enough = conjugate_tolerance * left;
  double memory = 0;  // How much of the last direction the next one keeps.
  double amount = 0;  // How much of the last direction the step has yet to take.
  for (int steps = 0; steps < max_conjugate_steps && !(left <= enough); ++steps) {
    for (Size i = 0; i < length; ++i) {
      step[i] += amount * direction[i];
      direction[i] = residual[i] + memory * direction[i];
    }
    const auto [bend, tilt] = curve_along(direction);
    if (!(bend > 0)) {
      Vector peak{};
      for (Size i = 0; i < length; ++i) peak = greater(magnitude(direction[i]), peak);
      amount = bend <= 0 ? 1 / fold(peak, greater) : bend;
      break;
    }
    amount = left / bend;
    memory = 1 / left;
    left = reduce(amount, tilt);
    memory *= left;
  }

  Vector gain{};
  Vector square{};
  Vector peak{};
  for (Size i = 0; i < length; ++i) {
    const Vector value = step[i] += amount * direction[i];
    gain += value * downhill(i);
    square += value * value;
    peak = greater(magnitude(value), peak);
  }
  return {__builtin_fabs(total(gain)), total(square), fold(peak, greater)};
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
