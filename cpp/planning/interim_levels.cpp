// At the fraction t of the patients, the signed roots of W's two parts are B(t) / √t, where B is a
// Brownian motion in the plane. A look at the nominal level p rejects if the radius |B(t)| exceeds
// c = √(-2 t log p). Between two looks that are s² apart, the radius moves from r to ρ with Rice's
// density
//
//     ρ / s² exp(-(ρ - r)² / 2s²) e^(-x) I₀(x),   where x = r ρ / s².
//
// The radii of the trials that have not stopped are held as masses at the nodes of a quadrature
// rule. Every sum is of positive terms, so tiny levels keep their relative precision.

#include "planning/interim_levels.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "planning/quadrature.hpp"
#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"
#include "support/root.hpp"
#include "support/tails.hpp"

namespace trunccomp {
namespace {

// Beyond this many s past its start, the tail has under 1e-17 of its mass.
constexpr double tail_reach = 9;
// A step of this many s has a density that underflows.
constexpr double longest_step = 39;
// Less than this is not spent, since the densities near such a boundary would underflow.
constexpr double least_spent = 1e-290;

// e^(-x) I₀(x), by its power series, or by its asymptotic series where that is exact to rounding.
double scaled_bessel(double x) {
  constexpr double asymptotic_from = 20;
  constexpr int most_terms = 40;
  const bool is_large = x > asymptotic_from;
  double term = 1;
  double sum = 1;
  for (int i = 1; i <= most_terms && term > epsilon * sum; ++i) {
    const auto k = static_cast<double>(i);
    term *= is_large ? square(2 * k - 1) / (8 * k * x) : square(x / (2 * k));
    sum += term;
  }
  return is_large ? sum / std::sqrt(2 * pi * x) : sum * std::exp(-x);
}

// The trials that have passed the looks so far without rejecting.
class RunningTrials {
 public:
  explicit RunningTrials(std::span<const double> fractions) : fractions_(fractions) {
    bool is_valid = !fractions.empty() && fractions.back() == 1;
    // The margin allows for the rounding of a gap such as 0.501 - 0.5.
    for (std::size_t look = 0; look < fractions.size(); ++look) {
      is_valid &= square(step(look)) > least_look_gap / 2;
    }
    if (!is_valid) throw std::invalid_argument("the looks must rise to 1, and not lie too close");
  }

  // The radius at which the next look rejects.
  [[nodiscard]] double boundary(double level) const {
    return std::sqrt(-2 * fractions_[look_] * std::log(level));
  }
  [[nodiscard]] double level(double boundary) const {
    return std::exp(-square(boundary) / (2 * fractions_[look_]));
  }

  // The density of their radius at the next look.
  [[nodiscard]] double density(double radius) const {
    const double s = step(look_);
    double sum = 0;
    for (const auto& [start, mass] : masses_) {
      if (std::abs(radius - start) > longest_step * s) continue;
      sum += mass * std::exp(-square((radius - start) / s) / 2) *
             scaled_bessel(start * radius / square(s));
    }
    return sum * radius / square(s);
  }

  // The chance of running up to the next look, and rejecting there.
  [[nodiscard]] double crossing(double boundary) const {
    checkpoint();
    const double s = step(look_);
    double sum = 0;
    for (const auto& [radius, weight] :
         nodes_between(boundary, std::max(boundary, last_boundary_) + tail_reach * s, s)) {
      sum += weight * density(radius);
    }
    return sum;
  }

  // Takes the next look, and drops the trials that reject there.
  void pass(double boundary) {
    if (look_ + 1 == fractions_.size()) return;
    last_boundary_ = std::min(boundary, longest_step * std::sqrt(fractions_[look_]));
    // Both the density so far and that of the next step must be smooth across a panel.
    auto masses = nodes_between(0, last_boundary_, 2 * std::min(step(look_), step(look_ + 1)));
    for (auto& [radius, mass] : masses) mass *= density(radius);
    masses_ = std::move(masses);
    ++look_;
  }

 private:
  [[nodiscard]] double step(std::size_t look) const {
    return std::sqrt(fractions_[look] - (look > 0 ? fractions_[look - 1] : 0));
  }

  std::span<const double> fractions_;
  std::size_t look_ = 0;
  double last_boundary_ = 0;
  std::vector<Node> masses_{{0, 1}};
};

double spent_by(double fraction, double alpha, Spending spending) {
  if (fraction == 1) return alpha;
  if (spending == Spending::pocock) return alpha * std::log1p((std::numbers::e - 1) * fraction);
  // This is 4 (1 - Φ(z / √t)), where z is the upper α / 4 quantile.
  return 2 * chi_squared_tail(chi_squared_with(std::log(alpha / 2), 1) / fraction, 1).pvalue;
}

}  // namespace

std::vector<double> interim_levels(std::span<const double> fractions, double alpha,
                                   Spending spending) {
  constexpr double tolerance = 1e-9;  // in the log of what is spent. A Newton step follows.
  RunningTrials running(fractions);
  std::vector<double> levels;
  double before = 0;
  for (const double fraction : fractions) {
    const double spent = spent_by(fraction, alpha, spending);
    const double share = spent - before;
    // A look's level lies between its own share and all that has been spent. If earlier looks spent
    // next to nothing, these agree.
    double level = share < least_spent ? 0 : share;
    if (level > 0 && before > epsilon * spent) {
      const auto miss = [&](double boundary) {
        const double crossing = running.crossing(boundary);
        return Tangent{std::log(share / crossing), running.density(boundary) / crossing};
      };
      const double low = running.boundary(spent);
      const double high = running.boundary(share);
      level = running.level(find_root(
          miss, {.low = low, .high = high, .start = (low + high) / 2, .tolerance = tolerance}));
    }
    levels.push_back(level);
    running.pass(running.boundary(level));
    before = spent;
  }
  return levels;
}

double overall_level(std::span<const double> fractions, std::span<const double> levels) {
  const auto is_level = [](double level) { return level > 0 && level < 1; };
  if (levels.size() != fractions.size() || !std::ranges::all_of(levels, is_level)) {
    throw std::invalid_argument("each look needs a level between 0 and 1");
  }
  RunningTrials running(fractions);
  double sum = 0;
  for (const double level : levels) {
    sum += running.crossing(running.boundary(level));
    running.pass(running.boundary(level));
  }
  return sum;
}

}  // namespace trunccomp
