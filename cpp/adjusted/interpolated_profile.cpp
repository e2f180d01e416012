#include "adjusted/interpolated_profile.hpp"

#include <algorithm>
#include <cmath>

namespace trunccomp::adjusted {
namespace {

// The polynomial is complete once it has predicted W this closely at two new nodes in a row, which
// are then added to it. The tolerance is a hundred times the error of a solve. One node would not
// do, as every other term of a nearly symmetric profile is close to 0.
constexpr double prediction_tolerance = 3e-10;

// Each end of the range aims at a √W this many times that of the level, so that a skewed profile
// seldom falls short of the level there.
constexpr double overshoot = 1.06;
constexpr int most_tries_for_end = 4;

// Over more standard errors than this, the nodes would run out before the polynomial is exact.
constexpr double farthest_in_errors = 12;
// An end that cannot be solved moves in to this share of its distance from the estimate.
constexpr double retreat = 0.8;

// The nodes lie in [-2, 2]. Over an interval of that length, the products of distances in Newton's
// form neither grow nor shrink with the degree.
constexpr double half_length = 2;

using Nodes = std::array<double, InterpolatedProfile::most_nodes>;

// After the two ends, each point has the greatest product of distances from those before it.
const Nodes& leja_points() {
  static const Nodes points = [] {
    constexpr Index candidates = 1025;
    const Eigen::ArrayXd grid = half_length * Eigen::ArrayXd::LinSpaced(candidates, pi, 0).cos();
    Eigen::ArrayXd products = Eigen::ArrayXd::Ones(candidates);
    Nodes chosen{-half_length, half_length};
    for (std::size_t i = 1; i < chosen.size(); ++i) {
      products *= (grid - chosen[i - 1]).abs();
      if (i > 1) chosen[i] = grid[std::ranges::max_element(products) - products.begin()];
    }
    return chosen;
  }();
  return points;
}

}  // namespace

std::unique_ptr<Profile> InterpolatedProfile::within(const SolvablePart& part, Interval values) {
  const auto end = [&](double value) {
    const double reach = farthest_in_errors * part.standard_error;
    Node node{std::clamp(value, part.estimate - reach, part.estimate + reach), not_a_number, {}};
    for (int tries = 0; tries < most_tries_for_end; ++tries) {
      node.statistic = part.solve(node.value, node.solution);
      if (std::isfinite(node.statistic)) break;
      node = {std::lerp(part.estimate, node.value, retreat), not_a_number, {}};
    }
    return node;
  };
  if (!(values.low < values.high)) return nullptr;
  const Node low = end(values.low);
  const Node high = end(values.high);
  const bool has_ends = std::isfinite(low.statistic + high.statistic) && low.value < high.value;
  return has_ends ? through(part, low, high) : nullptr;
}

std::unique_ptr<Profile> InterpolatedProfile::up_to(const SolvablePart& part, double level) {
  const auto end = [&](double side) {
    double distance = overshoot * std::sqrt(level) * part.standard_error;
    for (int tries = 0; tries < most_tries_for_end; ++tries) {
      Node node{part.estimate + side * distance, not_a_number, {}};
      node.statistic = part.solve(node.value, node.solution);
      if (!(node.statistic > 0)) break;
      if (node.statistic > level) return node;
      distance *= overshoot * std::sqrt(level / node.statistic);
    }
    return Node{};
  };
  const Node low = end(-1);
  if (!std::isfinite(low.statistic)) return nullptr;
  const Node high = end(1);
  return std::isfinite(high.statistic) ? through(part, low, high) : nullptr;
}

std::unique_ptr<Profile> InterpolatedProfile::through(const SolvablePart& part, const Node& low,
                                                      const Node& high) {
  const Nodes& nodes = leja_points();
  auto profile = std::make_unique<InterpolatedProfile>(part);
  profile->range_ = {low.value, high.value};
  Nodes& terms = profile->terms_;
  Matrix solution_terms(low.solution.size(), Index{most_nodes});
  terms[0] = low.statistic;
  terms[1] = (high.statistic - low.statistic) / (2 * half_length);
  solution_terms.col(0) = low.solution;
  solution_terms.col(1) = (high.solution - low.solution) / (2 * half_length);

  Nodes products{1};
  Vector guess(low.solution.size());
  Vector solution;
  bool was_close = false;
  for (std::size_t k = 2; k < most_nodes; ++k) {
    double predicted = 0;
    for (std::size_t j = 0; j < k; ++j) {
      predicted += terms[j] * products[j];
      products[j + 1] = products[j] * (nodes[k] - nodes[j]);
    }
    const auto known = static_cast<Index>(k);
    guess.noalias() = solution_terms.leftCols(known) * Eigen::Map<Vector>(products.data(), known);
    solution = guess;
    const double share = (nodes[k] + half_length) / (2 * half_length);
    const double miss = part.solve(std::lerp(low.value, high.value, share), solution) - predicted;
    if (!std::isfinite(miss)) return nullptr;
    terms[k] = miss / products[k];
    const bool is_close = std::abs(miss) <= prediction_tolerance;
    if (is_close && was_close) {
      profile->count_ = k + 1;
      return profile;
    }
    was_close = is_close;
    solution_terms.col(known) = (solution - guess) * (1 / products[k]);
  }
  return nullptr;
}

Point InterpolatedProfile::at(double value) {
  if (!(range_.low <= value && value <= range_.high)) return {};
  const Nodes& nodes = leja_points();
  const double scale = 2 * half_length / (range_.high - range_.low);
  const double x = (value - range_.low) * scale - half_length;
  double statistic = 0;
  double slope = 0;
  for (std::size_t j = count_; j-- > 0;) {
    slope = slope * (x - nodes[j]) + statistic;
    statistic = statistic * (x - nodes[j]) + terms_[j];
  }
  return {std::max(0.0, statistic), slope * scale};
}

}  // namespace trunccomp::adjusted
