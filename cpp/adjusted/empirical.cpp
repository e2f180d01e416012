#include "adjusted/empirical.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "adjusted/elemental.hpp"
#include "adjusted/reweighting.hpp"
#include "support/random.hpp"

namespace trunccomp::adjusted {
namespace {

// The outcomes are scaled to about 1, and an elemental fit magnifies them by far less than this.
constexpr double farthest_shift = 1e30;

// Near equal weights the problem is convex. Rival minima need some weight well below this.
constexpr double rivals_below = 0.6;

// Starts in a row that must fail to find a lower minimum: while every start has agreed, and once
// two have not.
constexpr int patience_if_agreed = 6;
constexpr int patience_if_rivals = 40;

// Starts are also limited to this many, and to this total of rows times dense columns.
constexpr double most_restarts = 160;
constexpr double restart_work = 20'000;

// Minima closer than this, relatively, are the same.
constexpr double same_minimum = 1e-9;

// A start's log weights are uniform within plus or minus this.
constexpr double start_spread = 3.5;

// Random weights. Given the best weights so far, they favour the rows that those neglect.
Vector random_start(Random& random, Index rows, const Minimum* avoided) {
  constexpr std::uint64_t levels = 1 << 20;
  Vector start(rows);
  for (double& weight : start) {
    weight = std::exp(start_spread * (2 * static_cast<double>(random.below(levels)) / levels - 1));
  }
  if (avoided != nullptr) start.array() /= avoided->weights.array().sqrt();
  return start;
}

// Searches for a lower minimum than `best`. The seed is fixed, so W is a function of the data.
std::optional<Minimum> restarted(const Regression& regression, std::optional<Minimum> best) {
  Random random(0, 0);
  double limit = std::min(most_restarts,
                          restart_work / static_cast<double>(regression.design->columns.size()));
  int patience = best ? patience_if_agreed : patience_if_rivals;
  for (int start = 0, failures = 0; start < limit && failures < patience; ++start, ++failures) {
    const Minimum* avoided = best && start % 2 == 0 ? &*best : nullptr;
    auto other = descend(regression, random_start(random, regression.response.size(), avoided));
    if (!other) continue;
    const double change = best ? other->statistic / best->statistic - 1 : -1;
    if (std::abs(change) > same_minimum) patience = std::max(patience, patience_if_rivals);
    if (change < -same_minimum) {
      best = std::move(other);
      failures = -1;
    }
  }
  return best;
}

}  // namespace

EmpiricalProfile::EmpiricalProfile(const Design& design, const MeanData& data, double estimate,
                                   double standard_error)
    : design_(&design), data_(&data), estimate_(estimate), standard_error_(standard_error) {
  if (design.columns.cols() == 1) range_ = range_within_groups(design, data.outcomes);
}

Point EmpiricalProfile::at(double value) {
  constexpr Point outside{infinity, not_a_number};
  const double shift = std::ldexp(value, -data_->exponent);
  if (value <= range_.low || value >= range_.high) return outside;
  if (std::abs(shift) > farthest_shift) return outside;
  const Regression regression{design_, data_->values - shift * design_->columns.rightCols<1>()};

  std::optional<Minimum> best = descend(regression, Vector::Ones(design_->rows()));
  if (!best) {
    const std::optional<Vector> beyond = weights_beyond_zero(regression);
    if (!beyond) return outside;
    best = descend(regression, *beyond);
  }
  if (!best || best->weights.minCoeff() < rivals_below) {
    best = restarted(regression, std::move(best));
  }
  if (!best) return {};
  return {best->statistic, std::ldexp(best->slope, -data_->exponent)};
}

}  // namespace trunccomp::adjusted
