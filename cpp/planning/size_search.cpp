#include "planning/size_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include "support/arithmetic.hpp"
#include "support/tails.hpp"

namespace trunccomp {
namespace {

using Size = std::int64_t;

// A size is first tried with few replicates, and with more only while it is near the target.
constexpr std::int64_t first_replicates = 128;
constexpr std::int64_t replicate_growth = 4;
// A simulated power is clear of the target at this many standard errors, which noise reaches one
// time in 30,000.
constexpr double clear = 4;
// The chi-square tests reject too often in tiny trials, so power can fall as n grows. A size
// counts only if the target still holds after this many doublings.
constexpr std::size_t confirming_doublings = 2;
// Bisection ends at a bracket this narrow, and sizes this far round it are then simulated in full.
constexpr double narrow = 1.04;
constexpr std::array neighbourhood{0.9, 0.95, 1.05, 1.1};
// Within this factor of a size, the probit of power is close to linear in the root of n.
constexpr double linear_range = 2;
// A line through two sizes, one of which has exactly the target's power, meets the target at that
// size. Rounding errors, which are far below this share, must not add a patient to it.
constexpr double root_rounding = 1e-12;
// Each step up from the proposed size is this much longer than the one before.
constexpr double step_growth = 1.25;
// However well the curve is known, noise can decide between two neighbouring sizes.
constexpr double whole_patient_error = 0.5;

// Halves go to the even neighbour. Any other rule would change the size that a seed gives.
Size rounded(double value) { return std::llrint(value); }

bool is_near(double n, Size centre) {
  return centre / linear_range <= n && n <= centre * linear_range;
}

double probit(double share) {
  const double both_tails = 2 * std::min(share, 1 - share);
  return std::copysign(std::sqrt(chi_squared_with(std::log(both_tails), 1)), share - 0.5);
}

class Search {
 public:
  Search(const SimulatePower& simulate, const SizeGoal& goal) : simulate_(simulate), goal_(goal) {}

  FoundSize run() {
    const std::optional<Bracket> found = bracket();
    if (!found) return unreached();
    const Size centre = bisect(*found);
    std::set<Size> neighbours{clip(centre - 1), centre};
    for (const double factor : neighbourhood) neighbours.insert(clip(rounded(centre * factor)));
    for (const Size n : neighbours) power(n, goal_.replicates);
    const auto [root, error] = fitted_root(centre);

    Size n = overruled(static_cast<Size>(std::ceil(root * (1 - root_rounding))), centre);
    double step = std::isfinite(error) ? std::max(error / 2, 1.0) : 1;
    while (power(n, goal_.replicates) < goal_.target) {
      if (n == goal_.largest) return unreached();
      n = clip(n + rounded(std::min<double>(step, goal_.largest)));
      step *= step_growth;
    }
    return {n, std::hypot(error, whole_patient_error), points_.at(n).replicates};
  }

 private:
  struct Point {
    std::int64_t replicates = 0;
    double power = 0;
  };

  // A size that falls short (or lies below the smallest), and one that does not.
  struct Bracket {
    Size low;
    Size high;
  };

  struct Root {
    double n;
    double standard_error = not_a_number;
  };

  std::optional<Bracket> bracket() {
    Size low = goal_.smallest - 1;
    std::vector<Size> reached;
    for (Size n = goal_.smallest;; n = clip(2 * n)) {
      if (reaches(n)) {
        reached.push_back(n);
      } else {
        low = n;
        reached.clear();
      }
      if (reached.size() > confirming_doublings || n == goal_.largest) break;
    }
    if (reached.empty()) return std::nullopt;
    return Bracket{low, reached.front()};
  }

  Size bisect(Bracket ends) {
    auto [low, high] = ends;
    // Where the curve is so steep that both ends are clear of the target, noise is no obstacle.
    while (high > low + 1 && (high > low * narrow || (side(low) != 0 && side(high) != 0))) {
      const Size middle = (low + high) / 2;
      (reaches(middle) ? high : low) = middle;
    }
    return high;
  }

  // Where a weighted line through the probits of nearby points meets the target.
  [[nodiscard]] Root fitted_root(Size centre) const {
    struct Row {
      double x, y, weight;
    };
    std::vector<Row> rows;
    for (const auto& [n, point] : points_) {
      const double p = point.power;
      if (!is_near(n, centre) || p <= 0 || p >= 1) continue;
      // The weight is the inverse of the probit's variance, by the delta method.
      const double y = probit(p);
      const double weight = point.replicates * std::exp(-y * y) / (2 * pi * p * (1 - p));
      rows.push_back({std::sqrt(n), y, weight});
    }
    const Root no_line{static_cast<double>(centre)};
    if (rows.size() < 2 || centre == goal_.smallest) return no_line;

    const auto weighted_sum = [&](auto term) {
      double sum = 0;
      for (const Row& row : rows) sum += row.weight * term(row);
      return sum;
    };
    const double total = weighted_sum([](const Row&) { return 1; });
    const double x_mean = weighted_sum([](const Row& row) { return row.x; }) / total;
    const double y_mean = weighted_sum([](const Row& row) { return row.y; }) / total;
    const double spread = weighted_sum([&](const Row& row) { return square(row.x - x_mean); });
    const double slope =
        weighted_sum([&](const Row& row) { return (row.x - x_mean) * row.y; }) / spread;
    if (slope <= 0) return no_line;
    const double root = x_mean + (probit(goal_.target) - y_mean) / slope;
    if (root <= 0 || !is_near(root * root, centre)) return no_line;
    const double root_error = std::sqrt(1 / total + square(root - x_mean) / spread) / slope;
    return {root * root, 2 * root * root_error};
  }

  // The line only proposes a size. Sizes whose own power is clearly above or below the target
  // overrule it.
  [[nodiscard]] Size overruled(Size proposed, Size centre) const {
    Size lacking = 0;
    Size ample = goal_.largest;
    for (const auto& [n, point] : points_) {
      if (!is_near(n, centre)) continue;
      if (n < centre && side(n) < 0) lacking = std::max(lacking, n);
      if (n >= centre && side(n) > 0) ample = std::min(ample, n);
    }
    return clip(std::min(std::max(proposed, lacking + 1), ample));
  }

  bool reaches(Size n) {
    for (std::int64_t replicates = first_replicates;; replicates *= replicate_growth) {
      const double found = power(n, std::min(replicates, goal_.replicates));
      if (side(n) != 0 || replicates >= goal_.replicates) return found >= goal_.target;
    }
  }

  // 1 if the power at `n` is clearly above the target, -1 if clearly below, and else 0.
  [[nodiscard]] int side(Size n) const {
    const Point& point = points_.at(n);
    const double target = goal_.target;
    // The margin has one more replicate, as the normal approximation fails for targets near 1.
    const double margin =
        clear * std::sqrt(target * (1 - target) / point.replicates) + 1.0 / point.replicates;
    if (point.power > target + margin) return 1;
    return point.power < target - margin ? -1 : 0;
  }

  double power(Size n, std::int64_t replicates) {
    Point& point = points_[n];
    if (point.replicates < replicates) point = {replicates, simulate_(n, replicates)};
    return point.power;
  }

  [[nodiscard]] Size clip(Size n) const { return std::clamp(n, goal_.smallest, goal_.largest); }

  [[nodiscard]] FoundSize unreached() const {
    return {std::nullopt, not_a_number, points_.at(goal_.largest).replicates};
  }

  const SimulatePower& simulate_;
  SizeGoal goal_;
  std::map<Size, Point> points_;  // The best estimate so far at each size that was tried.
};

}  // namespace

FoundSize search_size(const SimulatePower& simulate, const SizeGoal& goal) {
  return Search(simulate, goal).run();
}

}  // namespace trunccomp
