#pragma once

// Bounds on W1 under many assignments of a trial with covariates, one assignment in each lane.
//
// All assignments share Q, an orthonormal basis of the covariates, and e, the residuals of the
// outcomes on it. Let a be the residuals of an assignment's labels, and g = a e row by row, with
// the sign that makes G = Σ g positive. Under weights w = 1 + s, the arm's coefficient is 0 where
//
//     Σ w g = q(w),     q(w) = u' (Q'WQ)^-1 v,     u = Q'(s a),     v = Q'(s e),
//
// and W1 is the least cost(w) = 2 Σ (w - 1 - log w) of such weights. Without q, which refits the
// covariates and is small, this is the empirical likelihood for a mean of g, with the multiplier
// t = G / Σ g². Both bounds solve that problem by Taylor's series and then allow for q.
//
// The upper bound. The weights 1 - τ g, with τ a little above t, take the coefficient past 0
// whatever the sign of q. So W1 is at most their cost.
//
// The lower bound. With w0 = 1 / (1 + t g) and R² = cost(w / w0), any weights that meet the
// constraint have
//
//     cost(w) = 2 Σ log(1 + t g) + R² - 2 t q(w).
//
// It remains to bound q among weights that cost at most C. That takes three facts:
//
// - Σ s x ≤ √C |x| + C max|x| / 2 for any x, which is Bernstein's inequality. It bounds |u| and
//   |v|, and with R in place of √C it bounds their distances from their values at w0.
// - For a unit vector h = Q b, no h² exceeds H, the greatest leverage. |e h| is at most β, and no
//   row's e h exceeds β∞. Rows of leverage 1 have a = e = 0, and are left out of all three.
// - No eigenvalue of Q'WQ is below (1 - √(C H) / 3)³, as 2 (w - 1 - log w) ≥ 9 (1 - w^⅓)².
//
// The problem is not convex, but this bound holds for its global minimum. Where it is too weak,
// bound_by_row.hpp has another.

#include "kernels/bound_by_row.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// The bounds are widened by this share of 1 + W1 for rounding. The residuals have at least nine
// good digits, and the solver has more.
constexpr double regression_error = 1e-6;

// With a smaller Σ a², the covariates all but determine the labels.
constexpr double least_label_square = 1e-3;

// The solver takes an assignment for degenerate if a row has leverage 1 once the arm is fitted, or
// if an arm has no residual that bears on the estimate. These limits are far inside its own.
constexpr double greatest_leverage = 0.99;
constexpr double least_arm_share = 1e-12;

// The limits on t |g|, and on τ / t - 1, within which the upper bound is tried.
constexpr double largest_regression_tilt = 0.8;
constexpr double largest_overshoot = 0.1;

// The bound of bound_by_row.hpp uses the least t at which 2 t G - t² Σ g² reaches `row_bound_aim`
// times the threshold. It is not tried for a threshold above `highest_row_bound`, where a row's
// weight can be so near 0 that the bound always fails.
constexpr double row_bound_aim = 1.25;
constexpr double highest_row_bound = 100;

// The sums over the rows that the bounds need.
struct ProductSums {
  Vector first;  // Σ g, before its sign is made positive
  Vector second;
  Vector treated_second;  // over the rows with label 1
  Vector third;
  Vector fourth;
  Vector peak;          // max |g|
  Vector label_square;  // Σ a²
  Vector label_peak;    // max |a|
  Vector label_pull;    // |Q'(g a)|, which is |u| / τ at the weights 1 - τ g
  Vector outcome_pull;  // |Q'(g e)|, the same for v
};

ProductSums product_sums(const PermutedRegression& trial, const LabelResiduals& arm) {
  const double* const e = trial.residuals;
  const Vector* const labels = arm.labels;
  ProductSums sums{};
  Vector first_u{};
  Vector first_v{};
  for (std::size_t group = 0; group < trial.groups; ++group) {
    const std::ptrdiff_t size = trial.starts[group + 1] - trial.starts[group];
    if (size == 0) continue;
    Vector u{};
    Vector v{};
    arm.finish(group, [&](std::ptrdiff_t i, Vector a) __attribute__((always_inline)) {
      const Vector g = a * e[i];
      const Vector a2 = a * a;
      const Vector g2 = g * g;
      sums.first += g;
      sums.second += g2;
      sums.treated_second += g2 * labels[i];
      sums.third += g2 * g;
      sums.fourth += g2 * g2;
      sums.peak = greater(sums.peak, g2);
      sums.label_square += a2;
      sums.label_peak = greater(sums.label_peak, a2);
      u += g * a;
      v += g * e[i];
      const Vector part = g * arm.first_column[i];
      first_u += part * a;
      first_v += part * e[i];
    });
    sums.label_pull += u * u * (1 / static_cast<double>(size));
    sums.outcome_pull += v * v * (1 / static_cast<double>(size));
  }
  if (trial.width > 0) {
    sums.label_pull += first_u * first_u;
    sums.outcome_pull += first_v * first_v;
  }
  const Vector* const a = arm.residuals;
  for (std::size_t j = 1; j < trial.width; ++j) {
    const double* const column = trial.columns + j * trial.rows;
    Vector u{};
    Vector v{};
    for (std::size_t i = 0; i < trial.rows; ++i) {
      const Vector part = a[i] * (e[i] * column[i]);
      u += part * a[i];
      v += part * e[i];
    }
    sums.label_pull += u * u;
    sums.outcome_pull += v * v;
  }
  sums.peak = square_root(sums.peak);
  sums.label_peak = square_root(sums.label_peak);
  sums.label_pull = square_root(sums.label_pull);
  sums.outcome_pull = square_root(sums.outcome_pull);
  return sums;
}

// Whether each arm's part of the sandwich variance, times (Σ a²)², exceeds `least_arm_share`.
Bits both_arms_vary(const PermutedRegression& trial, const LabelResiduals& arm,
                    const ProductSums& sums) {
  const Vector estimate = sums.first / sums.label_square;
  const Vector least = least_arm_share * trial.residual_square * sums.label_square;
  // That part is Σ (g - estimate a²)² over the arm, so the triangle inequality usually spares a
  // pass.
  const Vector smaller = lesser(sums.treated_second, sums.second - sums.treated_second);
  const Vector fitted = estimate * sums.first * sums.label_peak * sums.label_peak;
  const Bits is_clear = smaller > 2 * (fitted + least) + regression_error * sums.second;
  if (!any(~is_clear)) return is_clear;

  Vector variances[2] = {};
  for (std::size_t i = 0; i < trial.rows; ++i) {
    const Vector term = arm.residuals[i] * (trial.residuals[i] - estimate * arm.residuals[i]);
    const Vector treated = arm.labels[i] * term;
    variances[0] += (term - treated) * term;
    variances[1] += treated * term;
  }
  return (variances[0] > least) & (variances[1] > least);
}

Bits is_regular(const PermutedRegression& trial, const LabelResiduals& arm,
                const ProductSums& sums) {
  const Vector leverage = trial.leverage + sums.label_peak * sums.label_peak / sums.label_square;
  return (sums.label_square > least_label_square) & (leverage < greatest_leverage) &
         both_arms_vary(trial, arm, sums);
}

class RegressionBounds {
 public:
  RegressionBounds(const PermutedRegression& trial, const ProductSums& sums)
      : trial_(trial),
        sums_(sums),
        total_(magnitude(sums.first)),
        third_(sums.first < 0 ? -sums.third : sums.third),
        t_(total_ / sums.second),
        tilt_(t_ * sums.peak) {}

  [[nodiscard]] Vector upper() const {
    constexpr double stretch = 1 + largest_overshoot;
    // |q| ≤ τ² |Q'(g a)| |Q'(g e)| / (the least weight), and τ - t must make up for that.
    const Vector overshoot = stretch * stretch * t_ * sums_.label_pull * sums_.outcome_pull /
                             (sums_.second * (1 - stretch * tilt_));
    const Vector tau = t_ * (1 + overshoot);
    const Vector remainder = tau * sums_.fourth / (2 * (1 - tau * sums_.peak));
    const Vector cost = tau * tau * (sums_.second + tau * (2.0 / 3 * third_ + remainder));
    const Bits holds = (tilt_ <= largest_regression_tilt) & (overshoot <= largest_overshoot);
    return holds ? cost : broadcast(huge);
  }

  // The lower bound, given that W1 is at most `ceiling`. It is NaN or -infinity if the ceiling is
  // infinite.
  [[nodiscard]] Vector lower(Vector ceiling) const {
    const Vector growth = 1 / (1 - tilt_);  // No w0 is greater.
    const Vector dual = dual_at(t_);
    const Vector crude_loss = 2 * t_ * greatest_refit(ceiling);

    // |u| ≤ u0 + R u_rate and |v| ≤ v0 + R v_rate, for any R up to this radius.
    const Vector radius = square_root(greater(ceiling - dual + crude_loss, Vector{}));
    const Vector u_rate = growth * label_rate(radius);
    const Vector v_rate = growth * outcome_rate(radius);
    const Vector bend = t_ * square_root(sums_.fourth) * growth;  // |w0 - (1 - t g)| / t
    const Vector u0 = t_ * (sums_.label_pull + bend * sums_.label_peak);
    const Vector v0 = t_ * (sums_.outcome_pull + bend * trial_.residual_norm);

    // So 2 t q - R² lies under a parabola in R, and the loss is at most that parabola's peak.
    const Vector factor = 2 * t_ * greatest_inverse(ceiling);
    const Vector slope = factor * (u0 * v_rate + v0 * u_rate);
    const Vector curvature = 1 - factor * u_rate * v_rate;
    const Vector worst = 2 * curvature * radius > slope ? slope / (2 * curvature) : radius;
    const Vector loss = factor * u0 * v0 + worst * (slope - curvature * worst);
    return dual - lesser(loss, crude_loss);
  }

  // The lower bound of bound_by_row.hpp, if W1 is at most the ceiling that `rows` was made for.
  [[nodiscard]] Vector lower_by_row(BoundByRow& rows, const LabelResiduals& arm,
                                    double ceiling) const {
    const double aim = row_bound_aim * ceiling;
    const Vector spare = square_root(greater(total_ * total_ - aim * sums_.second, Vector{}));
    const Vector t =
        lesser(lesser(t_, aim / (total_ + spare)), largest_regression_tilt / sums_.peak);
    return dual_at(t) - rows.loss(arm, t, sums_.first < 0 ? broadcast(-1) : broadcast(1));
  }

  // An approximation to the lower bound, with q taken at weights near w0. It is only a guess, since
  // q may be larger at other weights.
  [[nodiscard]] Vector guess() const {
    return dual_at(t_) - 2 * t_ * t_ * t_ * sums_.label_pull * sums_.outcome_pull / (1 - tilt_);
  }

  // Whether G is too large for any weights of this cost to meet the constraint.
  [[nodiscard]] Bits exceeds(Vector cost) const {
    return total_ > square_root(cost * sums_.second) + cost * sums_.peak / 2 + greatest_refit(cost);
  }

 private:
  // A lower bound on 2 Σ log(1 + t g), if no |t g| reaches 1.
  [[nodiscard]] Vector dual_at(Vector t) const {
    const Vector remainder = t * sums_.fourth / (2 * (1 - t * sums_.peak));
    return t * (2 * total_ - t * (sums_.second - t * (2.0 / 3 * third_ - remainder)));
  }

  // The most that |u| and |v| can change for each unit of the root of a cost.
  [[nodiscard]] Vector label_rate(Vector root) const {
    return sums_.label_peak * (1 + __builtin_sqrt(trial_.leverage) / 2 * root);
  }
  [[nodiscard]] Vector outcome_rate(Vector root) const {
    return trial_.residual_norm + trial_.residual_peak / 2 * root;
  }

  // The greatest eigenvalue of (Q'WQ)^-1, and the greatest |q|, among weights of at most this cost.
  [[nodiscard]] Vector greatest_inverse(Vector cost) const {
    const Vector root = 1 - square_root(cost * trial_.leverage) / 3;
    return root > 0 ? 1 / (root * root * root) : broadcast(huge);
  }
  [[nodiscard]] Vector greatest_refit(Vector cost) const {
    const Vector root = square_root(cost);
    return greatest_inverse(cost) * cost * label_rate(root) * outcome_rate(root);
  }

  const PermutedRegression& trial_;
  const ProductSums& sums_;
  Vector total_;  // G
  Vector third_;
  Vector t_;
  Vector tilt_;  // max |t g|
};

void bound_adjusted_empirical(const PermutedRegression& trial, const MaskWord* const* masks,
                              std::size_t count, double threshold, StatisticBounds& out) {
  const double ceiling = threshold + 2 * regression_error * (1 + threshold);
  const Vector beyond = broadcast(ceiling);
  const bool may_go_by_row = threshold > 0 && threshold < highest_row_bound;
  LabelResiduals arm(trial);
  BoundByRow rows(trial, ceiling);
  for (std::size_t first = 0; first < count; first += lanes) {
    arm.assign(masks + first, count - first);
    const ProductSums sums = product_sums(trial, arm);
    const Bits regular = is_regular(trial, arm, sums);
    const RegressionBounds bounds(trial, sums);
    const Vector high = bounds.upper();
    Vector low = high < huge ? greater(bounds.lower(high), Vector{}) : Vector{};
    low = bounds.exceeds(beyond) ? greater(low, beyond) : low;
    // Only the undecided lanes use the second bound, so that no assignment's result depends on
    // those in the other lanes.
    const Bits is_open = regular & (low < beyond) & (high >= beyond);
    if (may_go_by_row && any(is_open)) {
      const Vector by_row = lesser(beyond, bounds.lower_by_row(rows, arm, ceiling));
      low = (is_open & (by_row > low)) ? by_row : low;
    }
    store_bounds({low - regression_error * (1 + low), high + regression_error * (1 + high)},
                 regular, sums.first, first, out);
    const Vector proved = load(out.low + first);
    const Vector guess = (regular & (high < huge)) ? greater(bounds.guess(), proved) : proved;
    __builtin_memcpy(out.guess + first, &guess, sizeof guess);
  }
}

void bound_adjusted_normal(const PermutedRegression& trial, const MaskWord* const* masks,
                           std::size_t count, StatisticBounds& out) {
  LabelResiduals arm(trial);
  for (std::size_t first = 0; first < count; first += lanes) {
    arm.assign(masks + first, count - first);
    Vector total{};
    Vector label_square{};
    for (std::size_t group = 0; group < trial.groups; ++group) {
      arm.finish(group, [&](std::ptrdiff_t i, Vector a) __attribute__((always_inline)) {
        total += a * trial.residuals[i];
        label_square += a * a;
      });
    }
    const Vector explained = total * total / (label_square * trial.residual_square);
    store_bounds(normal_bounds(explained, static_cast<double>(trial.rows), regression_error),
                 label_square > least_label_square, total, first, out);
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
