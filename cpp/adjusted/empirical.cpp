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

// Below this the weight has gathered on a few rows, and each choice of them can be a minimum.
constexpr double gathered_below = 0.05;

// Starts in a row that must fail to find a lower minimum: while every start has agreed, once two
// have not, and once the weight has gathered.
constexpr int patience_if_agreed = 6;
constexpr int patience_if_rivals = 40;
constexpr int patience_if_gathered = 160;

// Starts are also limited to this many, and to this total of rows times dense columns.
constexpr double most_restarts = 600;
constexpr double restart_work = 60'000;

// Minima closer than this, relatively, are the same.
constexpr double same_minimum = 1e-9;

// Weights to descend from, of several kinds in turn. The seed is fixed, so W is a function of the
// data.
class Starts {
 public:
  explicit Starts(const Design& design) : design_(&design) {}

  Vector next(const std::optional<Minimum>& best) {
    const int kind = count_++ % (best && is_gathered(*best) ? 7 : 2);
    if (!best) return kind == 0 ? scattered() : on_few_rows();
    if (kind == 0) return scattered().cwiseQuotient(best->weights.cwiseSqrt());
    if (kind == 1) return scattered();
    if (kind == 6) return scattered().cwiseProduct(best->weights);
    return kind < 4 ? on_few_rows() : exchanged(best->weights);
  }

  static bool is_gathered(const Minimum& at) { return at.weights.minCoeff() < gathered_below; }

 private:
  Index any_row() {
    return static_cast<Index>(random_.below(static_cast<std::uint64_t>(design_->rows())));
  }

  // Log weights that are uniform.
  Vector scattered() {
    constexpr double spread = 3.5;
    constexpr std::uint64_t levels = 1 << 20;
    Vector start(design_->rows());
    for (double& weight : start) {
      weight = std::exp(spread * (2 * static_cast<double>(random_.below(levels)) / levels - 1));
    }
    return start;
  }

  // Nearly all the weight on as many rows as there are coefficients.
  Vector on_few_rows() {
    constexpr double faint = 1e-3;
    Vector start = Vector::Constant(design_->rows(), faint);
    for (Index j = 0; j < design_->coefficients(); ++j) start[any_row()] = 1;
    return start;
  }

  // A row that is likely to be heavy trades its weight with any other.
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
  int count_ = 0;
};

// Searches for a lower minimum than `best`.
std::optional<Minimum> restarted(const Regression& regression, std::optional<Minimum> best) {
  Starts starts(*regression.design);
  const double limit = std::min(
      most_restarts, restart_work / static_cast<double>(regression.design->columns.size()));
  int patience = !best || Starts::is_gathered(*best) ? patience_if_gathered : patience_if_agreed;
  for (int start = 0, failures = 0; start < limit && failures < patience; ++start, ++failures) {
    auto other = descend(regression, starts.next(best));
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
