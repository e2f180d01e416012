#include "kernels/regression.hpp"

#include "kernels/normal_equations.hpp"
#include "kernels/reweighting.hpp"
#include "kernels/uniqueness.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// With this share of each column's squared norm, the normal equations keep twelve digits.
constexpr double accurate_above = 1e-4;

void pack(const std::ptrdiff_t* starts, Size groups, const double* values, double* array) {
  Vector* next = vectors(array);
  for (Size g = 0; g < groups; ++g) {
    auto left = static_cast<Size>(starts[g + 1] - starts[g]);
    const double* from = values + starts[g];
    for (; left >= lanes; left -= lanes, from += lanes) *next++ = load(from);
    if (left > 0) *next++ = load_first(from, left, 0);
  }
}

template <Size Width>
NormalFit solve(const Packed& design, const Vector* weights, double damping, const Vector* values,
                double* coefficients) {
  const Size width = width_of<Width>(design);
  Scratch scratch{design.scratch};
  NormalEquations<Width> normal(design, scratch);
  const auto weight = [&](Size i) { return greater(weights[i], damping * magnitude(values[i])); };
  normal.accumulate(
      vectors(design.columns), scratch, [&](Size i) { return WeightedRow{weight(i), values[i]}; },
      weight);
  normal.eliminate([](Size /*column*/) { return 0.0; });

  bool is_accurate = true;
  Zeros<double, Width> slopes(design, scratch);
  for (Size j = width; j-- > 0;) {
    is_accurate &= normal.keeps(j, accurate_above);
    slopes[j] = normal.cells(j, width);
    for (Size k = j + 1; k < width; ++k) slopes[j] -= normal.cells(j, k) * slopes[k];
    coefficients[design.groups + j] = slopes[j];
  }
  for (Size g = 0; g < design.groups; ++g) {
    const double* const means = normal.means + g * (width + 1);
    double level = means[width];
    for (Size j = 0; j < width; ++j) level -= means[j] * slopes[j];
    coefficients[g] = level;
  }
  return {is_accurate, normal.explained(), width > 0 ? normal.cells(width - 1, width - 1) : 0};
}

// Writes from + X change, and returns the largest size in X change.
template <Size Width>
double predict(const Packed& packed, const Vector* from, const double* change, Vector* to) {
  const Packed design = packed;
  const Size width = width_of<Width>(design);
  const Vector* const columns = vectors(design.columns);
  const Vector* const present = vectors(design.present);
  Scratch scratch{design.scratch};
  Zeros<double, Width> slopes(design, scratch);
  for (Size j = 0; j < width; ++j) slopes[j] = change[design.groups + j];
  Vector peak{};
  for (Size g = 0, i = 0; g < design.groups; ++g) {
    const double level = change[g];
    for (const Size end = design.ends[g]; i < end; ++i) {
      Vector move = broadcast(level);
      for (Size j = 0; j < width; ++j) move += slopes[j] * columns[j * design.length + i];
      move *= present[i];
      peak = greater(magnitude(move), peak);
      to[i] = from[i] + move;
    }
  }
  return fold(peak, greater);
}

struct Fraction {
  Vector above;
  Vector below;
};

// 1 / (1 + exp(x)) for x >= 0, to 2 ulp, or 0 where it is under 1e-304. With x = n log 2 - r,
// exp(r) is Padé's quotient of degree 6, which needs no division of its own.
[[gnu::always_inline]] inline Fraction lesser_probability(Vector x) {
  constexpr double largest = 700;
  constexpr double inverse_log_two = 1.4426950408889634;
  constexpr double log_two_high = 0x1.62e42fee00000p-1;  // Its product with n is exact.
  constexpr double log_two_low = 0x1.a39ef35793c76p-33;
  constexpr double rounder = 0x1.8p52;  // A sum with it has n in its last bits.
  constexpr int fraction_bits = 52;
  using Unsigned = std::uint64_t __attribute__((vector_size(sizeof(Vector))));
  const Vector rounded = x * inverse_log_two + rounder;
  const Vector n = rounded - rounder;
  const Vector r = (n * log_two_high - x) + n * log_two_low;
  const Vector s = r * r;
  const Vector even = (1 + s * (5.0 / 44)) + (s * s) * (1.0 / 792 + s * (1.0 / 665280));
  const Vector odd = 0.5 + s * (1.0 / 66 + s * (1.0 / 15840));
  const auto above = Vector(Unsigned(even + r * odd) - (Unsigned(rounded) << fraction_bits));
  const Vector kept = x < largest ? above : Vector{};
  return {kept, x < largest ? kept + (even - r * odd) : broadcast(1)};
}

// With q the lesser probability, a row's deviance is -2 log(1 - q), plus twice the size of its
// predictor if that has the wrong sign.
template <bool HasCounts>
void evaluate(const Packed& design, const Vector* signs, const Vector* counts,
              LogisticState& state) {
  // Each factor is at least a half, so a product of this many cannot underflow.
  constexpr Size factors_per_exponent = 512;
  const Vector* const predictor = vectors(state.predictor);
  Vector* const residuals = vectors(state.residuals);
  Vector* const variances = vectors(state.variances);
  const Size length = design.length;
  // This is a separate loop, since a CPU overlaps more iterations of a short loop than of a long
  // one.
  for (Size i = 0; i < length; ++i) {
    const auto [above, below] = lesser_probability(magnitude(predictor[i]));
    residuals[i] = above;
    variances[i] = below;
  }

  Vector sizes{};
  Vector deviance{};
  Vector product = broadcast(1);
  Vector exponent{};
  for (Size i = 0; i < length;) {
    for (const Size end = lesser(length, i + factors_per_exponent); i < end; ++i) {
      const Vector q = residuals[i] * magnitude(signs[i]) / variances[i];
      const Vector margin = signs[i] * predictor[i];
      const Vector wrong = magnitude(margin) - margin;
      const Vector count = HasCounts ? counts[i] : broadcast(1);
      sizes += magnitude(margin);
      deviance += HasCounts ? count * (wrong - 2 * log_1p(-q)) : wrong;
      if constexpr (!HasCounts) product *= 1 - q;
      residuals[i] = count * signs[i] * (margin > 0 ? q : 1 - q);
      variances[i] = count * q * (1 - q);
    }
    exponent += take_exponent(product);
  }
  state.deviance = total(deviance - 2 * log_1p(product - 1, exponent));
  state.predictor_size = total(sizes);
}

void logistic(const Packed& design, const double* signs, const double* counts, const double* from,
              const double* change, LogisticState& state) {
  state.longest_move = for_width(design, [&]<Size Width>() {
    return predict<Width>(design, vectors(from), change, vectors(state.predictor));
  });
  const auto pass = counts == nullptr ? &evaluate<false> : &evaluate<true>;
  pass(design, vectors(signs), vectors(counts), state);
}

NormalFit solve_any(const Packed& design, const double* weights, double damping,
                    const double* values, double* coefficients) {
  return for_width(design, [&]<Size Width>() {
    return solve<Width>(design, vectors(weights), damping, vectors(values), coefficients);
  });
}

}  // namespace

extern const RegressionKernels regression_kernels;
const RegressionKernels regression_kernels = {
    .lanes = lanes,
    .scratch_size = scratch_size,
    .pack = pack,
    .solve = solve_any,
    .logistic = logistic,
    .weigh = weigh,
    .reweigh = reweigh,
    .relax = relax,
    .newton_step = newton_step,
    .leverages = leverages,
    .is_lowest_minimum = is_lowest_minimum,
};

}  // namespace trunccomp::TRUNCCOMP_TARGET
