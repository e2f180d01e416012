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
// The problem is not convex, but this bound holds for its global minimum.

#include "kernels/bounds_by_lane.hpp"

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

// Holds one assignment's arm labels in each lane, and their residuals on the covariates, which the
// formulas above call a.
class LabelResiduals {
 public:
  explicit LabelResiduals(const PermutedRegression& trial) : trial_(trial) {
    const auto address = reinterpret_cast<std::uintptr_t>(trial.scratch);
    labels = reinterpret_cast<Vector*>(trial.scratch + (0 - address) % sizeof(Vector) / 8);
    residuals = labels + trial.rows;
    words_ = residuals + trial.rows;
  }

  // Lanes beyond `count` repeat the last assignment.
  void assign(const MaskWord* const* masks, std::size_t count) {
    for (std::size_t word = 0; word * rows_per_word < trial_.rows; ++word) {
      Bits bits{};
      for (std::size_t i = 0; i < lanes; ++i) {
        bits[i] = static_cast<std::int64_t>(masks[lesser(i, count - 1)][word]);
      }
      words_[word] = Vector(bits);
    }
    for (std::size_t group = 0; group < trial_.groups; ++group) centre_group(group);
    for (std::size_t j = 0; j < trial_.width; ++j) {
      const double* const column = trial_.columns + j * trial_.rows;
      const Vector part = dot(column);
      for (std::size_t i = 0; i < trial_.rows; ++i) residuals[i] -= part * column[i];
    }
  }

  // Σ a x, in two partial sums so that an addition seldom waits for the one before.
  [[nodiscard]] Vector dot(const double* x) const {
    Vector even{};
    Vector odd{};
    std::size_t i = 0;
    for (; i + 1 < trial_.rows; i += 2) {
      even += residuals[i] * x[i];
      odd += residuals[i + 1] * x[i + 1];
    }
    return i < trial_.rows ? even + odd + residuals[i] * x[i] : even + odd;
  }

  Vector* labels;
  Vector* residuals;

 private:
  void centre_group(std::size_t group) {
    const std::ptrdiff_t first = trial_.starts[group];
    const std::ptrdiff_t last = trial_.starts[group + 1];
    if (first == last) return;
    Vector sum{};
    for (std::ptrdiff_t i = first; i < last; ++i) {
      const auto place = static_cast<std::size_t>(trial_.bits[i]);
      const Bits bit = (Bits(words_[place / rows_per_word]) >> (place % rows_per_word)) & 1;
      labels[i] = Vector(-bit & Bits(broadcast(1)));
      sum += labels[i];
    }
    const Vector mean = sum / static_cast<double>(last - first);
    for (std::ptrdiff_t i = first; i < last; ++i) residuals[i] = labels[i] - mean;
  }

  const PermutedRegression& trial_;
  Vector* words_;
};

// The sums over the rows that the bounds need.
struct ProductSums {
  Vector first;  // Σ g, before its sign is made positive
  Vector second;
  Vector third;
  Vector fourth;
  Vector peak;          // max |g|
  Vector label_square;  // Σ a²
  Vector label_peak;    // max |a|
  Vector label_pull;    // |Q'(g a)|, which is |u| / τ at the weights 1 - τ g
  Vector outcome_pull;  // |Q'(g e)|, the same for v
};

ProductSums product_sums(const PermutedRegression& trial, const Vector* a) {
  const double* const e = trial.residuals;
  ProductSums sums{};
  for (std::size_t group = 0; group < trial.groups; ++group) {
    const std::ptrdiff_t size = trial.starts[group + 1] - trial.starts[group];
    if (size == 0) continue;
    Vector u{};
    Vector v{};
    for (std::ptrdiff_t i = trial.starts[group]; i < trial.starts[group + 1]; ++i) {
      const Vector g = a[i] * e[i];
      const Vector g2 = g * g;
      sums.first += g;
      sums.second += g2;
      sums.third += g2 * g;
      sums.fourth += g2 * g2;
      sums.peak = greater(sums.peak, magnitude(g));
      sums.label_square += a[i] * a[i];
      sums.label_peak = greater(sums.label_peak, magnitude(a[i]));
      u += g * a[i];
      v += g * e[i];
    }
    sums.label_pull += u * u * (1 / static_cast<double>(size));
    sums.outcome_pull += v * v * (1 / static_cast<double>(size));
  }
  for (std::size_t j = 0; j < trial.width; ++j) {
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
  sums.label_pull = square_root(sums.label_pull);
  sums.outcome_pull = square_root(sums.outcome_pull);
  return sums;
}

Bits is_regular(const PermutedRegression& trial, const LabelResiduals& arm,
                const ProductSums& sums) {
  const Vector estimate = sums.first / sums.label_square;
  Vector variances[2] = {};  // each arm's part of the sandwich variance, times (Σ a²)²
  for (std::size_t i = 0; i < trial.rows; ++i) {
    const Vector term = arm.residuals[i] * (trial.residuals[i] - estimate * arm.residuals[i]);
    const Vector treated = arm.labels[i] * term;
    variances[0] += (term - treated) * term;
    variances[1] += treated * term;
  }
  const Vector least = least_arm_share * trial.residual_square * sums.label_square;
  const Vector leverage = trial.leverage + sums.label_peak * sums.label_peak / sums.label_square;
  return (sums.label_square > least_label_square) & (leverage < greatest_leverage) &
         (variances[0] > least) & (variances[1] > least);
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
    const Vector remainder = t_ * sums_.fourth * growth / 2;
    const Vector dual = t_ * (total_ + t_ * t_ * (2.0 / 3 * third_ - remainder));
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

  // Whether G is too large for any weights of this cost to meet the constraint.
  [[nodiscard]] Bits exceeds(Vector cost) const {
    return total_ > square_root(cost * sums_.second) + cost * sums_.peak / 2 + greatest_refit(cost);
  }

 private:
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
  const Vector beyond = broadcast(threshold + 2 * regression_error * (1 + threshold));
  LabelResiduals arm(trial);
  for (std::size_t first = 0; first < count; first += lanes) {
    arm.assign(masks + first, count - first);
    const ProductSums sums = product_sums(trial, arm.residuals);
    const RegressionBounds bounds(trial, sums);
    const Vector high = bounds.upper();
    Vector low = high < huge ? bounds.lower(high) : Vector{};
    low = bounds.exceeds(beyond) ? greater(low, beyond) : low;
    store_bounds({low - regression_error * (1 + low), high + regression_error * (1 + high)},
                 is_regular(trial, arm, sums), sums.first, first, out);
  }
}

void bound_adjusted_normal(const PermutedRegression& trial, const MaskWord* const* masks,
                           std::size_t count, StatisticBounds& out) {
  LabelResiduals arm(trial);
  for (std::size_t first = 0; first < count; first += lanes) {
    arm.assign(masks + first, count - first);
    const Vector total = arm.dot(trial.residuals);
    Vector label_square{};
    for (std::size_t i = 0; i < trial.rows; ++i)
      label_square += arm.residuals[i] * arm.residuals[i];
    const Vector explained = total * total / (label_square * trial.residual_square);
    store_bounds(normal_bounds(explained, static_cast<double>(trial.rows), regression_error),
                 label_square > least_label_square, total, first, out);
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
