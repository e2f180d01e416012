#include "empirical_regression/reweighting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// One stride of `walk` changes a weight by a factor of about 3 at most. Weights can span a factor
// of 1e30, which sets the number of strides.
constexpr double longest_stride = 2;
constexpr int max_strides = 400;
constexpr int max_newton_steps = 400;
constexpr int max_halvings = 30;
constexpr int max_corrections = 8;

// A descent has converged once the squared Newton decrement, which estimates the error of W, is
// below this share of W.
constexpr double decrement_tolerance = 1e-13;

// If the squared slope is below this share of that tolerance, Newton's step is not worth computing.
constexpr double negligible_slope = 1e-2;

// On the edge of the finite range, T reaches 0 by rounding alone. That shows as an error of W,
// relative to W, above this.
constexpr double edge_error = 1e-4;

// An early upper bound on W is raised by this share. The error that `correct` leaves in the
// constraint can add a thousandth to W, and this is ten times that.
constexpr double bound_margin = 1e-2;

// If every weight is within this share of a known minimum's, a descent would end at that minimum.
constexpr double same_basin = 0.03;

// Near equal weights the problem is convex. Other local minima can exist only if some weight is
// well below this.
constexpr double other_minima_below = 0.6;

// A step of the fixed-point iteration `relax` costs about a third of Newton's, and is used while it
// cuts the squared slope to this share. It keeps the weights positive if no relative step reaches
// 1.
constexpr double relaxation_gain = 0.1;
constexpr double longest_relaxation = 0.9;
// Up to this size of step, two of them give `seek` a good start.
constexpr double near_relaxation = 0.5;

// `seek` allows the first error in W, relative to 1 + W. The second bounds the relative error of
// the gain that a small step predicts.
constexpr double seek_tolerance = 1e-12;
constexpr double gain_error = 1e-3;
constexpr int max_seek_steps = 6;

// Where W is below this for each row, the kernel's single logarithm of a product would leave it
// under twelve digits.
constexpr double small_cost = 1e-4;

// The response, four arrays for Newton's step, the remembered weights, and two weightings.
std::size_t arrays_needed(const Design& design) {
  return 6 + 2 * (static_cast<std::size_t>(design.columns.cols()) + 3);
}

// The shortest step that takes T to `level`, to first order, as a multiple of the gradient.
double step_to(const Weighting& at, double level) {
  return (level - at.coefficient) / at.gradient_square;
}

double shortened(double peak) { return std::min(1.0, longest_stride / peak); }

double lagrangian(const Weighting& at, double multiplier, double level) {
  return at.cost + 2 * multiplier * (at.coefficient - level);
}

}  // namespace

Reweighting::Reweighting(const Design& design) : packed_(design, arrays_needed(design), 2) {
  std::size_t used = 1;
  const auto take = [&](std::size_t count) {
    return packed_.array(std::exchange(used, used + count));
  };
  along_ = take(4);
  remembered_ = take(1);
  for (Weighting* weighting : {&at_, &next_}) {
    weighting->weights = take(1);
    weighting->gradient = take(1);
    weighting->basis = take(packed_.view().width + 1);
    weighting->inverse_norms = packed_.list(weighting == &at_ ? 0 : 1);
  }
}

void Reweighting::set_response(const Vector& response) {
  packed_.pack(response, packed_.array(0));
  remembers_ = false;
}

const Weighting& Reweighting::start_at(const Vector& weights) {
  packed_.pack(weights, at_.weights);
  return start_again();
}

const Weighting& Reweighting::start_equal() {
  packed_.mapped(at_.weights) = packed_.present();
  return start_again();
}

const Weighting& Reweighting::start_again() {
  packed_.kernels().weigh(packed_.view(), at_);
  return at_;
}

bool Reweighting::start_near(double root) {
  start_equal();
  double multiplier = -root / std::sqrt(at_.gradient_square);
  for (int steps = 0; steps < 2; ++steps) {
    if (!(std::abs(multiplier) * at_.gradient_peak < near_relaxation)) return false;
    packed_.kernels().relax(packed_.view(), multiplier, at_);
    multiplier = at_.multiplier * std::abs(root) / std::sqrt(at_.cost);
  }
  return true;
}

std::optional<Point> Reweighting::descend(double enough) {
  checkpoint();
  if (!walk()) return std::nullopt;
  for (int steps = 0; steps < max_newton_steps && !is_at_remembered(); ++steps) {
    const double bound = lagrangian(at_, at_.multiplier, 0) + bound_margin;
    if (bound < enough && !is_on_edge()) return Point{bound, not_a_number};
    const Progress progress = improve(0);
    if (progress == Progress::converged && !is_on_edge()) return point();
    if (progress != Progress::moved) break;
  }
  return std::nullopt;
}

// Newton's method with the Hessian of the cost alone, which is the identity.
std::optional<Point> Reweighting::descend_nearby() {
  for (double before = infinity;;) {
    const double across = step_to(at_, 0);
    const double slope_square =
        std::max(0.0, at_.lack_square - square(at_.multiplier) * at_.gradient_square);
    const double left = slope_square + square(across) * at_.gradient_square;
    if (2 * left <= decrement_tolerance * at_.cost + rounding()) return point();
    const double peak = std::sqrt(slope_square) + std::abs(across) * at_.gradient_peak;
    if (!(left < relaxation_gain * before && peak < longest_relaxation)) return descend();
    before = left;
    packed_.checkpoint_if_large();
    packed_.kernels().relax(packed_.view(), at_.multiplier - across, at_);
  }
}

// Each step aims at the T for which the Lagrangian equals the given cost. The last step is only
// predicted and not taken, since the prediction is accurate enough.
std::optional<double> Reweighting::seek(double cost) {
  const double tolerance = seek_tolerance * (1 + cost);
  for (int steps = 0; steps < max_seek_steps; ++steps) {
    const double level = at_.coefficient + (at_.cost - cost) / (2 * at_.multiplier);
    if (!(std::abs(step_to(at_, level)) * at_.gradient_peak < 1)) break;
    const Step step = plan(level, tolerance);
    if (gain_error * step.along.gain + step.across_square <= tolerance) {
      return level + (step.across_square - step.along.gain) / (2 * at_.multiplier);
    }
    if (!take(step, level)) break;
  }
  return std::nullopt;
}

bool Reweighting::may_have_lower_minimum(double cost) const {
  const double least = (packed_.mapped(at_.weights) + (1 - packed_.present())).minCoeff();
  return least < other_minima_below && !proves_lowest(cost);
}

bool Reweighting::proves_lowest(double cost) const {
  return packed_.kernels().is_lowest_minimum(packed_.view(), at_, std::min(cost, at_.cost), along_);
}

void Reweighting::remember_minimum() {
  packed_.mapped(remembered_) = packed_.mapped(at_.weights);
  remembers_ = true;
}

Vector Reweighting::weights() const {
  Vector result;
  packed_.unpack(at_.weights, result);
  return result;
}

Index Reweighting::count_leverages_above(double limit) const {
  if (packed_.kernels().leverages(packed_.view(), at_, along_) <= limit) return 0;
  return (!(packed_.mapped(along_) * packed_.present() <= limit)).count();
}

// Moves T to 0 in strides. After each stride it moves back towards the cheapest weights for the T
// that it has reached.
bool Reweighting::walk() {
  for (int strides = 0; strides < max_strides; ++strides) {
    const double step = step_to(at_, 0);
    const double peak = std::abs(step) * at_.gradient_peak;
    if (!std::isfinite(peak)) return false;
    double length = shortened(peak);
    if (length == 1 && correct(at_, 0, square(step) * at_.gradient_square)) return true;
    for (int halvings = 0;; ++halvings, length /= 2) {
      if (halvings == max_halvings) return false;
      move(at_, length * step);
      if (std::abs(next_.coefficient) < std::abs(at_.coefficient)) break;
    }
    std::swap(at_, next_);
    improve(at_.coefficient);
    if (is_on_edge()) return false;
  }
  return false;
}

// One Newton step along the surface T = level.
Reweighting::Progress Reweighting::improve(double level) {
  const double tolerance =
      decrement_tolerance * lagrangian(at_, at_.multiplier, level) + rounding();
  const Step step = plan(level, tolerance);
  if (step.along.gain + step.across_square <= tolerance) return Progress::converged;
  return take(step, level) ? Progress::moved : Progress::stuck;
}

Reweighting::Step Reweighting::plan(double level, double tolerance) const {
  const double across = step_to(at_, level);
  return {across, square(across) * at_.gradient_square,
          packed_.kernels().newton_step(packed_.view(), at_, across, negligible_slope * tolerance,
                                        along_)};
}

// Takes as much of the step as lowers the Lagrangian; false if none of it does.
bool Reweighting::take(const Step& step, double level) {
  const auto& [across, across_square, along] = step;
  if (!std::isfinite(along.square + across_square)) return false;
  const double t = at_.multiplier;
  const double before = lagrangian(at_, t, level);
  double length = shortened(along.peak);
  for (int halvings = 0; halvings < max_halvings; ++halvings, length /= 2) {
    move(at_, across, length);
    // A step also corrects any error in the constraint, which may raise the Lagrangian by this
    // much.
    const double allowed = 4 * (rounding() + across_square) - length * along.gain / 8;
    if (correct(next_, level, across_square + square(length) * along.square) &&
        lagrangian(next_, t, level) <= before + allowed) {
      std::swap(at_, next_);
      return true;
    }
  }
  return false;
}

// Brings T back to `level` after a step of the given squared norm, so closely that what is left of
// the error does not disturb Newton's method. On success, `weighting` is the corrected one.
bool Reweighting::correct(Weighting& weighting, double level, double step_square) {
  const double accuracy = std::min(1.0, step_square) / 64;
  Weighting* at = &weighting;
  for (int corrections = 0; corrections < max_corrections; ++corrections, at = &next_) {
    const double gap = std::abs(level - at->coefficient);
    if (gap <= at->rounding || gap <= accuracy * std::sqrt(at->gradient_square)) {
      std::swap(weighting, *at);
      return true;
    }
    const double step = step_to(*at, level);
    if (!(std::abs(step) * at->gradient_peak <= longest_stride)) break;
    move(*at, step);
    if (!(std::abs(level - next_.coefficient) < gap)) break;
  }
  return false;
}

// Tries a step of `across` times the gradient, and `length` times Newton's step.
void Reweighting::move(const Weighting& from, double across, double length) {
  packed_.checkpoint_if_large();
  packed_.kernels().reweigh(packed_.view(), from, across, length, along_, next_);
}

// The rounding error of the Lagrangian.
double Reweighting::rounding() const {
  return 2 * std::abs(at_.multiplier) * at_.rounding +
         epsilon * static_cast<double>(packed_.view().rows);
}

bool Reweighting::is_precise(double share) const {
  return 2 * std::abs(at_.multiplier) * at_.rounding <= share * (1 + at_.cost);
}

bool Reweighting::is_on_edge() const { return !is_precise(edge_error); }

bool Reweighting::is_at_remembered() const {
  const auto known = packed_.mapped(remembered_);
  return remembers_ && ((packed_.mapped(at_.weights) - known).abs() <= same_basin * known).all();
}

Point Reweighting::point() const {
  double cost = at_.cost;
  if (cost < small_cost * static_cast<double>(packed_.view().rows)) {
    const auto weights = packed_.mapped(at_.weights) + (1 - packed_.present());
    cost = 2 * (weights - 1 - weights.log()).sum();
  }
  return {std::max(0.0, cost + 2 * at_.multiplier * at_.coefficient), -2 * at_.multiplier};
}

}  // namespace trunccomp::adjusted
