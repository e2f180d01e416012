#include "two_sample/combined_normal.hpp"

#include <algorithm>
#include <cmath>

#include "support/arithmetic.hpp"
#include "support/root.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/logistic.hpp"

namespace trunccomp {
namespace {

// A relative error, which the root finder's last step reduces further.
constexpr double root_tolerance = 1e-10;

// The largest value on a closed interval. A coarse scan picks the highest peak, and golden sections
// narrow it to 1e-10 of the interval, which also serves for a maximum at an end.
template <class Function>
double maximum(Function function, Interval range) {
  constexpr int scan_steps = 8;
  constexpr int sections = 45;
  constexpr double golden = 0.3819660112501051;
  const double step = (range.high - range.low) / scan_steps;
  double best = -infinity;
  double peak = range.low;
  const auto improves = [&](double x) {
    const double value = function(x);
    if (!(value > best)) return false;
    best = value;
    peak = x;
    return true;
  };
  for (int i = 0; i <= scan_steps; ++i) improves(std::min(range.high, range.low + i * step));
  double low = std::max(range.low, peak - step);
  double high = std::min(range.high, peak + step);
  for (int i = 0; i < sections; ++i) {
    const double previous = peak;
    const bool upwards = high - peak > peak - low;
    const double x = peak + golden * ((upwards ? high : low) - peak);
    if (improves(x)) {
      (upwards ? low : high) = previous;
    } else {
      (upwards ? high : low) = x;
    }
  }
  return best;
}

}  // namespace

double CombinedNormalProfile::BinomialArm::deviance(double change) const {
  return 2 * (cell_deviance(observed, change) + cell_deviance(atoms, -change));
}

Interval CombinedNormalProfile::BinomialArm::changes_within(double level) const {
  const auto furthest = [&](double side, double limit) {
    if (limit == 0 || level <= 0) return 0.0;
    const auto excess = [&](double x) {
      const double change = side * x;
      const double slope = 2 * x * (1 / (observed + change) + 1 / (atoms - change));
      return Tangent{deviance(change) / level - 1, slope / level};
    };
    const double start =
        std::min(limit / 2, std::sqrt(level * (atoms + level) * observed / patients()));
    return side * find_root(excess, {0, limit, start, limit, root_tolerance});
  };
  return {furthest(-1, observed), furthest(1, atoms)};
}

double CombinedNormalProfile::BinomialArm::variance(double change) const {
  return square((observed + change) / patients()) / observed;
}

CombinedNormalProfile::CombinedNormalProfile(const Sample& control, const Sample& treated,
                                             double atom)
    : arms_{BinomialArm{static_cast<double>(control.observed()),
                        static_cast<double>(control.atoms()), control.mean_above(atom)},
            BinomialArm{static_cast<double>(treated.observed()),
                        static_cast<double>(treated.atoms()), treated.mean_above(atom)}},
      estimate_(combined_diff(control, treated, atom)),
      observed_(arms_[0].observed + arms_[1].observed),
      sigma_(norm(control.spread() * std::sqrt(arms_[0].observed / observed_),
                  treated.spread() * std::sqrt(arms_[1].observed / observed_))) {}

double CombinedNormalProfile::standard_error() const {
  double total = sigma_ * std::sqrt(arms_[0].variance(0) + arms_[1].variance(0));
  for (const BinomialArm& arm : arms_) {
    const double n = arm.patients();
    total = norm(total, arm.mean * std::sqrt(arm.observed * arm.atoms / n) / n);
  }
  return total;
}

double CombinedNormalProfile::furthest_distance(double level, int side) const {
  const BinomialArm& control = arms_[0];
  const BinomialArm& treated = arms_[1];
  const auto given_control = [&](double first) {
    const double left = level - control.deviance(first);
    const auto given_both = [&](double second) {
      const double for_means = std::max(0.0, left - treated.deviance(second));
      const double variance = control.variance(first) + treated.variance(second);
      return side * (treated.mean * (second / treated.patients()) -
                     control.mean * (first / control.patients())) +
             sigma_ * std::sqrt(variance * observed_ * std::expm1(for_means / observed_));
    };
    return maximum(given_both, treated.changes_within(left));
  };
  return maximum(given_control, control.changes_within(level));
}

std::optional<double> CombinedNormalProfile::direct_bound(double level, int side) const {
  return estimate_ + side * furthest_distance(level, side);
}

// The distance is nearly proportional to sqrt(W), which gives the search its slope.
Point CombinedNormalProfile::at(double value) {
  const double distance = std::abs(value - estimate_);
  if (distance == 0) return {0, 0};
  const int side = value < estimate_ ? -1 : 1;
  // The step of the difference quotient, relative: its error and the search's are both near 1e-5.
  constexpr double step = 1e-5;
  double slope = not_a_number;
  const auto excess = [&](double root) {
    const double here = furthest_distance(square(root), side) / distance;
    slope = (furthest_distance(square(root * (1 + step)), side) / distance - here) / (root * step);
    return Tangent{here - 1, slope};
  };
  const double start = std::min(1.0, distance / standard_error());
  const double root = find_root(excess, {.low = 0, .start = start, .tolerance = root_tolerance});
  return {square(root), side * 2 * root / (slope * distance)};
}

}  // namespace trunccomp
