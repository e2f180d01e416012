#pragma once

// W1 without covariates for several assignments at once, one in each SIMD lane and each with its
// own shift of the treated values. It reads the rows through their labels. `Solver` must first copy
// each arm's values, which is most of its cost in a small trial.
//
// With x the shifted values, k the size of a row's arm, and s = -1 / k in arm 0 and 1 / k in arm 1,
//
//     W1 = max 2 Σ (log(1 + z) - α),     z = α + t s x,
//
// over t and an α for each arm. This dual problem is self-concordant, which gives two facts about
// Newton's decrement λ. A full step keeps every 1 + z positive if λ is below 1, and a step divided
// by 1 + λ always does. And if λ is small, the dual's current value plus λ² is within λ³ of W1.

#include "kernels/two_sample_bounds.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

constexpr int most_dual_passes = 7;

// The error bound λ³ is relied on only if λ is below this. Newton's step is taken in full if λ is
// below twice this, and is otherwise divided by 1 + λ.
constexpr double small_decrement = 0.3;

// W1 counts as exact once its error is below this share of the smaller of W1 and 1.
constexpr double dual_tolerance = 1e-14;

// Less accuracy is needed far from the threshold. If W1 is at a distance d from it, an error of
// this share of min(d, 1)² is accepted. A search can still predict from that where W1 will cross
// it.
constexpr double guide_tolerance = 0.05;

// The starting t is reduced until no z is below -`start_tilt`, so that every 1 + z is positive.
constexpr double start_tilt = 0.8;

// An assignment gets NaN, and is left to `Solver`, if cancellation in its sums could magnify
// rounding errors by this factor, or if some 1 + z could be this many times larger or smaller than
// 1.
constexpr double worst_factor = 1e3;

class DualByLane {
 public:
  // Lanes beyond `count` repeat the last assignment.
  DualByLane(const UnshiftedValues& trial, const ShiftedAssignment* problems, std::size_t count)
      : trial_(trial), signs_{-1 / trial.counts[0], 1 / trial.counts[1]} {
    for (std::size_t i = 0; i < lanes; ++i) problems_[i] = problems + lesser(i, count - 1);
    const auto address = reinterpret_cast<std::uintptr_t>(trial.scratch);
    rows_ = reinterpret_cast<Row*>(trial.scratch + (0 - address) % sizeof(Vector) / 8);
  }

  // A lane keeps its first answer, so it does not depend on how long the others take.
  Vector solve() {
    const Vector threshold = by_lane([&](std::size_t i) { return problems_[i]->threshold; });
    Vector answer = broadcast(__builtin_nan(""));
    Bits is_open = start();
    for (int pass = 0; pass < most_dual_passes && any(is_open); ++pass) {
      const Step step = take_step();
      const Vector statistic = step.dual + step.decrement * step.decrement;
      const Vector error = step.decrement * step.decrement * step.decrement;
      const Vector distance = lesser(broadcast(1), magnitude(statistic - threshold));
      const Bits is_exact = error <= dual_tolerance * lesser(statistic + 1e-6, broadcast(1));
      const Bits is_close =
          (error <= guide_tolerance * distance * distance) & (step.decrement < small_decrement);
      const Bits is_solved = is_open & step.is_sound & (is_exact | is_close);
      answer = is_solved ? greater(is_exact ? statistic : statistic + error, Vector{}) : answer;
      is_open &= step.is_sound & ~is_solved;
    }
    return answer;
  }

 private:
  struct Row {
    Vector label;
    Vector x;  // less the mean of all rows
  };

  struct Step {
    Vector dual;  // before the step
    Vector decrement;
    Bits is_sound;
  };

  // Sums over all rows, and over those with label 1.
  struct ByArm {
    Vector all{};
    Vector ones{};
    [[nodiscard]] Vector of(int label) const { return label == 1 ? ones : all - ones; }
  };

  // Fills in the rows, and starts from the guess of `Solver`. Returns whether both arms vary.
  [[gnu::always_inline]] Bits start() {
    const Vector shift = by_lane([&](std::size_t i) { return problems_[i]->shift; });
    const Vector centre =
        trial_.mean - shift * (trial_.counts[1] / static_cast<double>(trial_.rows));
    const double* const values = trial_.values;
    const double* const moved = trial_.labels;
    Row* const rows = rows_;
    ByArm powers[4];
    Vector lowest{};  // of s x
    Vector highest{};
    for (std::size_t word = 0, row = 0; row < trial_.rows; ++word) {
      Bits bits = Bits(by_lane(
          [&](std::size_t i) { return __builtin_bit_cast(double, problems_[i]->mask[word]); }));
      for (const std::size_t end = lesser(trial_.rows, row + rows_per_word); row < end; ++row) {
        const Vector label = Vector(-(bits & 1) & Bits(broadcast(1)));
        bits = Bits(UnsignedBits(bits) >> 1);
        const Vector x = (values[row] - moved[row] * shift) - centre;
        rows[row] = {label, x};
        const Vector x2 = x * x;
        const Vector one = label * x;
        const Vector one2 = one * x;
        powers[0] = {powers[0].all + x, powers[0].ones + one};
        powers[1] = {powers[1].all + x2, powers[1].ones + one2};
        powers[2] = {powers[2].all + x2 * x, powers[2].ones + one * x2};
        powers[3] = {powers[3].all + x2 * x2, powers[3].ones + one2 * x2};
        const Vector signed_x = signs_[0] * x + (signs_[1] - signs_[0]) * one;
        lowest = lesser(lowest, signed_x);
        highest = greater(highest, signed_x);
      }
    }
    reach_ = greater(highest, -lowest);

    CentralSums arms[2];
    Vector variance{};
    Vector a{};
    Vector b{};
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const double s = signs_[r];
      arms[r] = centred({powers[0].of(r), powers[1].of(r), powers[2].of(r), powers[3].of(r)},
                        __builtin_fabs(s));
      variance += arms[r].second * (s * s);
      a += arms[r].third * (s * s * s);
      b += (arms[r].fourth - 2 * __builtin_fabs(s) * arms[r].second * arms[r].second) *
           (s * s * s * s);
    }
    const Vector inverse = 1 / variance;
    a *= inverse;
    b *= inverse;
    const Vector normal = (arms[1].mean - arms[0].mean) * inverse;
    t_ = normal / greater(1 - normal * (a + normal * (a * a - b)), broadcast(0.5));
    const Vector off_centre =
        greater(magnitude(signs_[0] * arms[0].mean), magnitude(signs_[1] * arms[1].mean));
    const Vector limit = start_tilt / ((t_ > 0 ? -lowest : highest) + off_centre);
    t_ = greater(lesser(t_, limit), -limit);
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const Vector tilt = t_ * signs_[r];
      const Vector spread = greater(arms[r].second - tilt * arms[r].third, arms[r].second / 2);
      levels_[r] = tilt * (tilt * spread * __builtin_fabs(signs_[r]) - arms[r].mean);
    }
    return lesser(arms[0].second, arms[1].second) * worst_factor > powers[1].all;
  }

  // With r = 1 / (1 + z), a pass needs only the sums of r² x and r² x². The others follow from
  // r (1 + z) = 1.
  [[gnu::always_inline]] Step take_step() {
    const Vector level_gap = levels_[1] - levels_[0];
    const Vector tilt = t_ * signs_[0];
    const Vector tilt_gap = t_ * signs_[1] - tilt;
    Vector mantissa = broadcast(1);
    Vector exponent{};
    ByArm first;
    ByArm second;
    for (std::size_t row = 0; row < trial_.rows; exponent += take_exponent(mantissa)) {
      for (const std::size_t end = lesser(trial_.rows, row + rows_per_word); row < end; ++row) {
        const auto [label, x] = rows_[row];
        const Vector z = (levels_[0] + label * level_gap) + (tilt + label * tilt_gap) * x;
        mantissa += mantissa * z;
        // The steps of `quotient` would lengthen a chain on which the whole loop already waits.
        const Vector part = x / ((1 + z) * (1 + z));
        const Vector one = label * part;
        first = {first.all + part, first.ones + one};
        second = {second.all + part * x, second.ones + one * x};
      }
    }

    Step step{2 * log_1p(mantissa - 1, exponent), {}, magnitude(t_) * reach_ < worst_factor};
    Vector level_steps[2];  // with t held
    Vector means[2];        // of x, weighted by r²
    Vector slope{};         // in t, with each α at its best
    Vector curvature{};
    Vector gain{};
#pragma GCC unroll 2
    for (int r = 0; r < 2; ++r) {
      const double count = trial_.counts[r];
      const Vector level = 1 + levels_[r];
      const Vector inverse_level = 1 / level;
      const Vector beta = t_ * signs_[r];
      const Vector rx = level * first.of(r) + beta * second.of(r);
      const Vector excess = -(count * levels_[r] + beta * rx) * inverse_level;  // Σ r - k
      const Vector rr = (count + excess - beta * first.of(r)) * inverse_level;
      const Vector inverse = 1 / rr;
      level_steps[r] = excess * inverse;
      means[r] = first.of(r) * inverse;
      const Vector spread = second.of(r) - means[r] * first.of(r);
      slope += signs_[r] * (rx - means[r] * excess);
      curvature += signs_[r] * signs_[r] * spread;
      gain += excess * level_steps[r];
      step.dual -= 2 * count * levels_[r];
      step.is_sound &= (spread * worst_factor > second.all) & (rr < worst_factor * count) &
                       (level > 0.5) & (level < worst_factor);
    }
    const Vector t_step = slope / curvature;
    step.decrement = square_root(gain + slope * t_step);
    const Vector length =
        step.decrement < 2 * small_decrement ? broadcast(1) : 1 / (1 + step.decrement);
    t_ += length * t_step;
    for (int r = 0; r < 2; ++r)
      levels_[r] += length * (level_steps[r] - signs_[r] * means[r] * t_step);
    return step;
  }

  using UnsignedBits = std::uint64_t __attribute__((vector_size(sizeof(Vector))));

  const UnshiftedValues& trial_;
  double signs_[2];  // s
  const ShiftedAssignment* problems_[lanes];
  Row* rows_;
  Vector reach_;      // the greatest |s x|
  Vector levels_[2];  // α
  Vector t_;
};

void solve_shifted(const UnshiftedValues& trial, const ShiftedAssignment* problems,
                   std::size_t count, double* statistics) {
  for (std::size_t first = 0; first < count; first += lanes) {
    const std::size_t size = lesser(lanes, count - first);
    const Vector found = DualByLane(trial, problems + first, size).solve();
    for (std::size_t i = 0; i < size; ++i) statistics[first + i] = found[i];
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
