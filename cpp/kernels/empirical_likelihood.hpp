#pragma once

// The two-sample empirical likelihood, with one problem in each lane.
//
// An arm's k values d, centred at their mean, have weights in proportion to 1 / (1 + λ d). With
// f(λ) = Σ log(1 + λ d) and R = k - λ f'(λ), they have the mean μ = f' / R, and the arm adds
// 2 (f + k log(R / k)) to W. Its multiplier is T = λ R, and dW = -2 T dμ. At the solution the arms'
// multipliers are -t and t, and their means differ by the distance of δ from its estimate.
//
// One pass over the values gives the Taylor series of f about a guess at λ. Newton's method then
// runs on the series alone, and a second pass is needed only if the guess was poor.

#include "kernels/kernels.hpp"
#include "kernels/lanes.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// More terms save few second passes, and no longer fit in AVX2's registers.
constexpr int terms = 10;

// These are quicker, and enough if the guess misses no 1 + λ d by a larger share than this.
constexpr int few_terms = 6;
constexpr double close_guess = 0.015;

// For an arm with fewer values, choosing between the short and the long series costs more than it
// saves.
constexpr double long_arm_from = 32;

// Several problems can share the λ about which the series is taken (its base), if that changes none
// of their 1 + λ d by a larger share than this. It is below `small_tilt`, so a base of 0 is never
// given up.
constexpr double neighbourhood = 0.02;

// The error left in W, relative to the smaller of W and 1.
constexpr double statistic_tolerance = 1e-15;

// Where no |λ d| is above this, the series about 0 is exact, and a small W loses no digits in it.
constexpr double small_tilt = 1.0 / 32;

// A series is followed while it changes no 1 + λ d by a larger share than this.
constexpr double series_reach = 0.3;

// No 1 + λ d at a start from the moments is below this.
constexpr double start_floor = 0.3;

// Beyond these limits on R / k and on 1 + λ d, centred values lose digits.
constexpr double max_level = 64;
constexpr double min_factor = 0x1p-40;
constexpr double max_factor = 0x1p40;
constexpr std::size_t factors_per_exponent = 24;

// One arm of each problem, on the scale that a problem's two arms share.
struct ScaledArm {
  Vector count;
  Vector ratio;  // of that scale to the arm's own
  Vector mean;   // from the summary's centre
  Vector low;
  Vector high;

  // The least and the greatest d / (1 + λ d). A step h in λ changes each 1 + λ d by h times that
  // ratio, as a share of itself.
  struct Leverage {
    Vector low;
    Vector high;
    [[nodiscard]] Vector shrinkage(Vector step) const { return -lesser(step * low, step * high); }
    [[nodiscard]] Vector change(Vector step) const { return magnitude(step) * greater(-low, high); }
  };
  [[nodiscard]] Leverage leverage(Vector lambda) const {
    const Vector at_low = 1 + lambda * low;
    const Vector at_high = 1 + lambda * high;
    const Vector inverse = 1 / (at_low * at_high);
    return {low * at_high * inverse, high * at_low * inverse};
  }
};

// f(base + h) = f(base) - Σ sums[j - 1] (-h)^j / j, with the sums of (d / (1 + base d))^j.
struct Series {
  Vector base;
  Bits is_short;  // with `few_terms`, and 0 for the rest
  Vector sums[terms];
  Vector mantissa;  // and exponent, of exp(f(base))
  Vector exponent;
};

// The sums of a series before each vector's lanes are added up, indexed by term and then by
// problem.
using Partials = Vector[terms + 2][lanes];

template <int Count>
[[gnu::always_inline]] inline void take_pass(const Summary& arm, double scale, double mean,
                                             double base, Partials& out, std::size_t problem) {
  constexpr int half = Count / 2;
  Vector sums[terms] = {};
  Vector mantissa = broadcast(1);
  Vector exponent{};
  const auto centred = [&](Vector x) { return (x - arm.centre) * scale - mean; };
  const auto visit = [&](Vector d) __attribute__((always_inline)) {
    const Vector z = base * d;
    // Writing m + m z avoids the rounding of 1 + z, which tied values would repeat and so
    // accumulate.
    mantissa += mantissa * z;
    Vector powers[half] = {quotient(d, 1 + z)};
#pragma GCC unroll 8
    for (int j = 1; j < half; ++j) powers[j] = powers[j / 2] * powers[(j - 1) / 2];
#pragma GCC unroll 8
    for (int j = 0; j < half; ++j) {
      sums[j] += powers[j];
      sums[half + j] += powers[half - 1] * powers[j];
    }
  };
  const std::size_t whole = (arm.size - 1) / lanes * lanes;
  visit(keep_first(centred(load(arm.values + whole)), arm.size - whole));
  for (std::size_t i = 0; i < whole;) {
    const std::size_t end = lesser(whole, i + (factors_per_exponent - 1) * lanes);
    for (; i < end; i += lanes) visit(centred(load(arm.values + i)));
    if (i < whole) exponent += take_exponent(mantissa);
  }
  out[terms + 1][problem] = exponent + take_exponent(mantissa);
  out[terms][problem] = mantissa;
#pragma GCC unroll 16
  for (int j = 0; j < terms; ++j) out[j][problem] = sums[j];
}

// An arm at one λ.
struct Tilted {
  Vector lift;  // R / k - 1
  Vector multiplier;
  Vector mean;
  Vector variance;  // -dμ/dT
  Vector rate;      // dλ/dT
};

// `first` is f' and `second` is -f''.
inline Tilted tilted(const ScaledArm& arm, Vector lambda, Vector first, Vector second) {
  const Vector excess = -lambda * first;
  const Vector total = arm.count + excess;
  const Vector inverse = 1 / total;
  const Vector rate = 1 / (total + excess + lambda * lambda * second);
  return {.lift = excess / arm.count,
          .multiplier = lambda * total,
          .mean = first * inverse,
          .variance = (arm.count * second - first * first) * (inverse * inverse) * rate,
          .rate = rate};
}

// A Newton step: each arm's μ is taken as linear in its T.
struct DualStep {
  Vector changes[2];  // in λ
  Vector t;
  Vector statistic;
  Vector distance;
  Vector decrement;  // squared
};

template <Goal goal>
class Solver {
 public:
  // Lanes beyond `count` repeat the first problem.
  Solver(Problem* const* problems, std::size_t count) : count_(count) {
    for (std::size_t i = 0; i < lanes; ++i) problems_[i] = problems[i < count ? i : 0];
    const Vector scales[2] = {field(0, &Summary::scale), field(1, &Summary::scale)};
    scale_ = lesser(scales[0], scales[1]);
    target_ = by_lane([&](std::size_t i) { return problems_[i]->target; });
    if (goal == Goal::distance) target_ *= scale_;
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector centre = field(r, &Summary::centre);
      const Vector mean = field(r, &Summary::offset) * scale_;
      arms_[r] = {.count = field(r, &Summary::count),
                  .ratio = scale_ / scales[r],
                  .mean = mean,
                  .low = (field(r, &Summary::min) - centre) * scale_ - mean,
                  .high = (field(r, &Summary::max) - centre) * scale_ - mean};
    }
  }

  // Chooses the λ about which each series is taken: where its problem left off, or else a guess
  // from the moments.
  [[gnu::always_inline]] void start() {
    Vector guesses[2];
    guess(guesses);
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector given = by_lane([&](std::size_t i) { return problems_[i]->lambdas[r]; });
      const Vector tilt = magnitude(guesses[r]) * greater(-arms_[r].low, arms_[r].high);
      // The first term that the guess leaves out has the fifth moment, which the fourth bounds.
      const Vector product = tilt * guesses[r] * arms_[r].ratio;
      const Bits is_close = product * product * field(r, &Summary::fourth_moment) <
                            close_guess * field(r, &Summary::second_moment);
      series_[r].is_short =
          (given == 0) & (tilt > small_tilt) & is_close & (arms_[r].count >= long_arm_from);
      series_[r].base = given != 0 ? given : tilt > small_tilt ? guesses[r] : Vector{};
    }
  }

  // Where all lanes are close neighbours on one profile, one pass serves them all.
  [[gnu::always_inline]] bool share_base(int r) {
    if (goal == Goal::root || count_ < lanes) return false;
    for (const Problem* problem : problems_) {
      if (problem->arms[r] != problems_[0]->arms[r]) return false;
    }
    Series& series = series_[r];
    const Vector middle = broadcast(series.base[lanes / 2]);
    const Vector change = arms_[r].leverage(middle).change(series.base - middle);
    if (!(fold(change, greater) <= neighbourhood)) return false;
    series.base = middle;
    series.is_short = Bits{};
    return true;
  }

  [[gnu::always_inline]] void expand() {
    for (int r = 0; r < 2; ++r) {
      Series& series = series_[r];
      Partials partials;
      fill_columns(partials, share_base(r) ? 1 : count_, [&](std::size_t i) {
        const Summary& arm = *problems_[i]->arms[r];
        if (series.is_short[i] != 0) {
          take_pass<few_terms>(arm, scale_[i], arms_[r].mean[i], series.base[i], partials, i);
        } else {
          take_pass<terms>(arm, scale_[i], arms_[r].mean[i], series.base[i], partials, i);
        }
      });
#pragma GCC unroll 16
      for (int j = 0; j < terms; ++j) series.sums[j] = fold_each(partials[j], plus);
      series.mantissa = fold_each(partials[terms], times);
      series.exponent = fold_each(partials[terms + 1], plus);
      // About λ = 0 the first sum is that of the centred values, which is exactly 0 apart from
      // rounding.
      series.sums[0] = series.base == 0 ? Vector{} : series.sums[0];
    }
  }

  // Writes to the problems, and appends those that need another pass to `open`.
  [[gnu::always_inline]] Problem** finish(Problem** open) {
    ScaledArm::Leverage leverage[2];
    Tilted at[2];
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Series& series = series_[r];
      leverage[r] = arms_[r].leverage(series.base);
      at[r] = tilted(arms_[r], series.base, series.sums[0], series.sums[1]);
    }
    const Vector log_product = log_1p(series_[0].mantissa * series_[1].mantissa - 1,
                                      series_[0].exponent + series_[1].exponent);
    const Bits is_sound = (at[0].lift < max_level) & (at[1].lift < max_level);
    const DualStep first = step(at, goal == Goal::root ? statistic(at, log_product) : Vector{});

    // Two more steps on the series. Only the last has to know W, unless W is the goal.
    Vector h[2] = {first.changes[0], first.changes[1]};
    DualStep last = step_on_series(h, log_product, goal == Goal::root);
    h[0] += last.changes[0];
    h[1] += last.changes[1];
    last = step_on_series(h, log_product, true);

    // What the last step leaves is of third order, and the series' tail falls geometrically.
    Vector error{};
    Vector reach{};
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector change = leverage[r].change(h[r]);
      const auto last_term = [&](int count) {
        Vector term = 3.0 / (count + 1) * series_[r].sums[count - 1];
        for (int j = 0; j < count; j += 2) term *= h[r] * h[r];
        return term;
      };
      error += 2 * last.decrement * leverage[r].change(last.changes[r]) +
               change * (series_[r].is_short ? last_term(few_terms) : last_term(terms));
      reach += change + leverage[r].change(first.changes[r]);
    }
    const Bits is_near = reach < 2 * series_reach;
    const Bits is_solved =
        is_sound & is_near & (error <= statistic_tolerance * lesser(last.statistic, broadcast(1)));

    // Where the first step leaves the series' reach, only that step is kept, and it is damped. The
    // damping keeps 1 + λ d positive, and is exact where one value dominates. It also stops λ from
    // crossing 0.
    Vector lambdas[2];
    Bits can_go_on = is_sound;
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector base = series_[r].base;
      Vector damped = base + first.changes[r] / (1 + leverage[r].shrinkage(first.changes[r]));
      damped = damped * base < base * base / 8 ? base / 8 : damped;
      lambdas[r] = is_near ? base + (h[r] + last.changes[r]) : damped;
      const Vector z[2] = {lambdas[r] * arms_[r].low, lambdas[r] * arms_[r].high};
      can_go_on &= (lesser(z[0], z[1]) > min_factor - 1) & (greater(z[0], z[1]) < max_factor);
    }

    const Vector distance = last.distance / scale_;
    const Vector slope = -2 * last.t * scale_;
    for (std::size_t i = 0; i < count_; ++i) {
      Problem& problem = *problems_[i];
      problem.lambdas[0] = lambdas[0][i];
      problem.lambdas[1] = lambdas[1][i];
      if (is_solved[i] != 0) {
        problem.statistic = last.statistic[i];
        problem.distance = distance[i];
        problem.slope = slope[i];
      } else if (can_go_on[i] != 0) {
        *open++ = &problem;
      }
    }
    return open;
  }

 private:
  [[gnu::always_inline]] Vector field(int r, double Summary::* member) const {
    return by_lane([&](std::size_t i) { return problems_[i]->arms[r]->*member; });
  }

  // With τ = T / k, an arm's μ = -m2 τ + m3 τ² - (m4 - 2 m2²) τ³ + ... So the target, scaled, is
  // x = t - a t² + b t³. Its inverse is taken as a fraction, which is exact for a lone outlier.
  [[gnu::always_inline]] void guess(Vector (&lambdas)[2]) const {
    Vector second[2];
    Vector third[2];
    Vector variance{};
    Vector a{};
    Vector b{};
    Vector shares[2];
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      // Each moment takes as many factors of ±1 / k as it has of t.
      shares[r] = (2 * r - 1) / arms_[r].count;
      const Vector ratio = arms_[r].ratio;
      const Vector unit = ratio * shares[r];
      const Vector m2 = field(r, &Summary::second_moment);
      second[r] = m2 * (unit * unit);
      third[r] = field(r, &Summary::third_moment) * (unit * unit) * unit;
      const Vector fourth = field(r, &Summary::fourth_moment) - 2 * m2 * m2;
      variance += arms_[r].count * second[r];
      a += arms_[r].count * third[r];
      b += arms_[r].count * fourth * (unit * unit) * (unit * unit);
    }
    const Vector inverse = 1 / variance;
    a *= inverse;
    b *= inverse;
    if (goal == Goal::root) {
      a *= 2.0 / 3;
      b = 0.75 * b - 0.5 * a * a;
    }
    const Vector x = -target_ * (goal == Goal::root ? square_root(inverse) : inverse);
    const Vector t = x / greater(1 - x * (a + x * (a * a - b)), broadcast(0.5));
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector lift = t * t * greater(second[r] - t * third[r], second[r] / 2);
      const Vector tilt = t * shares[r];
      const Vector shrinkage = -lesser(tilt * arms_[r].low, tilt * arms_[r].high);
      lambdas[r] = tilt / greater(1 + lift, shrinkage * (1 / (1 - start_floor)));
    }
  }

  [[gnu::always_inline]] Vector statistic(const Tilted (&at)[2], Vector f) const {
    return 2 * (f + (arms_[0].count * log_1p(at[0].lift) + arms_[1].count * log_1p(at[1].lift)));
  }

  [[gnu::always_inline]] DualStep step(const Tilted (&at)[2], Vector statistic) const {
    const Vector ts[2] = {-at[0].multiplier, at[1].multiplier};
    const Vector variance = at[0].variance + at[1].variance;
    const Vector inverse = 1 / variance;
    const Vector distance_at_0 =
        (at[1].mean - at[0].mean) + (at[0].variance * ts[0] + at[1].variance * ts[1]);
    Vector t = (distance_at_0 - target_) * inverse;
    if (goal == Goal::root) {
      const Vector quadratic = at[0].variance * ts[0] * ts[0] + at[1].variance * ts[1] * ts[1];
      t = square_root(greater(target_ * target_ - statistic + quadratic, quadratic / 16) * inverse);
      t = target_ > 0 ? -t : t;
    }
    DualStep result{.changes = {},
                    .t = t,
                    .statistic = statistic,
                    .distance = distance_at_0 - variance * t,
                    .decrement = {}};
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector change = t - ts[r];
      result.changes[r] = (r == 0 ? -change : change) * at[r].rate;
      result.statistic += at[r].variance * change * (t + ts[r]);
      result.decrement += at[r].variance * change * change;
    }
    return result;
  }

  [[gnu::always_inline]] DualStep step_on_series(const Vector (&h)[2], Vector f,
                                                 bool with_statistic) const {
    Tilted at[2];
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector* const sums = series_[r].sums;
      const Vector x = -h[r];
      at[r] = tilted(arms_[r], series_[r].base + h[r],
                     polynomial<terms>(x, [&](int j) { return sums[j]; }),
                     polynomial<terms - 1>(x, [&](int j) { return (j + 1.0) * sums[j + 1]; }));
      f += h[r] * polynomial<terms>(x, [&](int j) { return 1.0 / (j + 1) * sums[j]; });
    }
    return step(at, with_statistic ? statistic(at, f) : Vector{});
  }

  Problem* problems_[lanes];
  std::size_t count_;
  Vector scale_;
  Vector target_;
  ScaledArm arms_[2];
  Series series_[2];
};

template <Goal goal>
std::size_t advance(Problem** problems, std::size_t count) {
  Problem** open = problems;
  for (std::size_t first = 0; first < count; first += lanes) {
    Solver<goal> solver(problems + first, lesser(lanes, count - first));
    solver.start();
    solver.expand();
    open = solver.finish(open);
  }
  return static_cast<std::size_t>(open - problems);
}

std::size_t advance(Goal goal, Problem** problems, std::size_t count) {
  return goal == Goal::root ? advance<Goal::root>(problems, count)
                            : advance<Goal::distance>(problems, count);
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
