#include "empirical_regression/restarts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "support/random.hpp"

namespace trunccomp::adjusted {
namespace {

// If a weight falls below this, the weight has gathered on a few rows, and each choice of those
// rows can give a local minimum.
constexpr double gathered_below = 0.05;

// The search ends after this many starts in a row have found no lower minimum. The three numbers
// apply while all starts have agreed, once two have disagreed, and once the weight has gathered on
// a few rows.
constexpr int patience_if_agreed = 6;
constexpr int patience_if_disagreed = 40;
constexpr int patience_if_gathered = 160;

// Starts are also limited to this many, and to this total of rows times dense columns.
constexpr double most_restarts = 600;
constexpr double restart_work = 60'000;

// Minima closer than this, relatively, are the same.
constexpr double same_minimum = 1e-9;

struct Minimum {
  Point point;
  Vector weights;
};

// The ways to choose starting weights. "The best" is the lowest minimum so far.
enum class Start : std::uint8_t {
  anywhere,        // Random weights.
  away_from_best,  // Random weights that favour the rows which the best neglects.
  near_best,       // The best weights, each times a random factor.
  on_few_rows,     // Nearly all the weight on as many random rows as there are coefficients.
  one_exchange,    // The best weights, with a heavy row's and another row's exchanged.
};

// The starts that are tried in turn, in each state of the search.
constexpr std::array without_minimum{Start::anywhere, Start::on_few_rows};
constexpr std::array while_spread{Start::away_from_best, Start::anywhere};
constexpr std::array once_gathered{Start::away_from_best, Start::anywhere,     Start::on_few_rows,
                                   Start::on_few_rows,    Start::one_exchange, Start::one_exchange,
                                   Start::near_best};

bool is_gathered(const Minimum& at) { return at.weights.minCoeff() < gathered_below; }

std::span<const Start> rota(const std::optional<Minimum>& best) {
  if (!best) return without_minimum;
  if (is_gathered(*best)) return once_gathered;
  return while_spread;
}

class Starts {
 public:
  explicit Starts(const Design& design) : design_(&design) {}

  Vector next(const std::optional<Minimum>& best) {
    const std::span<const Start> starts = rota(best);
    const Vector none;
    return weights(starts[turn_++ % starts.size()], best ? best->weights : none);
  }

 private:
  Vector weights(Start start, const Vector& best) {
    switch (start) {
      case Start::away_from_best:
        return scattered().cwiseQuotient(best.cwiseSqrt());
      case Start::near_best:
        return scattered().cwiseProduct(best);
      case Start::on_few_rows:
        return on_few_rows();
      case Start::one_exchange:
        return exchanged(best);
      case Start::anywhere:
        break;
    }
    return scattered();
  }

  Index any_row() {
    return static_cast<Index>(random_.below(static_cast<std::uint64_t>(design_->rows())));
  }

  // Random starting weights whose logarithms are uniform.
  Vector scattered() {
    constexpr double spread = 3.5;
    constexpr std::uint64_t levels = 1 << 20;
    Vector start(design_->rows());
    for (double& weight : start) {
      weight = std::exp(spread * (2 * static_cast<double>(random_.below(levels)) / levels - 1));
    }
    return start;
  }

  Vector on_few_rows() {
    constexpr double faint = 1e-3;
    Vector start = Vector::Constant(design_->rows(), faint);
    for (Index j = 0; j < design_->coefficients(); ++j) start[any_row()] = 1;
    return start;
  }

  // Exchanges a heavy row's weight with a random row's. About one row for each coefficient is
  // heavy, so the heaviest of a random sample of this size is likely to be one.
  Vector exchanged(Vector weights) {
    Index heavy = any_row();
    for (Index tries = design_->rows() / design_->coefficients(); tries > 0; --tries) {
      if (const Index row = any_row(); weights[row] > weights[heavy]) heavy = row;
    }
    std::swap(weights[heavy], weights[any_row()]);
    return weights;
  }

  const Design* design_;
  Random random_{0, 0};
  std::size_t turn_ = 0;
};

}  // namespace

std::optional<Point> restarted(Reweighting& solver, const Design& design,
                               std::optional<Point> first, double enough) {
  std::optional<Minimum> best;
  const auto keep = [&](Point point) {
    best = {point, solver.weights()};
    solver.remember_minimum();
  };
  if (first) keep(*first);

  Starts starts(design);
  const double limit =
      std::min(most_restarts, restart_work / static_cast<double>(design.columns.size()));
  int patience = !best || is_gathered(*best) ? patience_if_gathered : patience_if_agreed;
  int failures = 0;
  for (int tried = 0; tried < limit && failures < patience; ++tried) {
    solver.start_at(starts.next(best));
    const std::optional<Point> other = solver.descend(enough);
    ++failures;
    if (!other) continue;
    if (other->statistic < enough) return other;
    const double change = best ? other->statistic / best->point.statistic - 1 : -1;
    if (std::abs(change) > same_minimum) patience = std::max(patience, patience_if_disagreed);
    if (change < -same_minimum) {
      keep(*other);
      failures = 0;
    }
  }
  return best ? std::optional(best->point) : std::nullopt;
}

}  // namespace trunccomp::adjusted
