// The search for the peaks of Firth's penalised likelihood.
//
// Let η be one row's log odds, v(η) its variance, and q the variance with which the other rows
// predict η. That row's share of the penalty is log(1 + q v(η)) / 2, which is a bump around η = 0.
// If q is small, the other rows hold η in place and the bump makes no difference. If q is large, as
// for an extreme value of a covariate, there can be one peak with η on the bump and another with η
// far from it. Without the row's own likelihood, that takes q > 8.
//
// So from a known peak, the search moves each such row to other log odds, lets the remaining rows
// follow as they do to first order, and climbs from there. It goes on from each new peak that is
// nearly as high as the best.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "modified_odds/firth.hpp"
#include "regression/least_squares.hpp"

namespace trunccomp::adjusted {
namespace {

// A row is moved if its q exceeds this. The margin below 8 allows for several rows acting together.
constexpr double least_loose_variance = 4;

// A row whose leverage is within this of 1 has a coefficient to itself, and moves no other row.
constexpr double least_freedom_to_move = 1e-9;

// The search moves at most this many rows from one peak, the loosest first.
constexpr std::size_t most_moved_rows = 12;

// The log odds to which a row is moved, counted towards what happened to that patient.
constexpr std::array row_targets{-3.0, 0.0, 4.0, 12.0, 36.0};

// A move shorter than this would only lead back to the same peak.
constexpr double shortest_row_move = 1.5;

// The search goes on from a peak whose deviance is within this of the best, up to this many times.
constexpr double promising_drop = 4;
constexpr int most_searched_peaks = 12;

// A loose row, and how the coefficients follow when its log odds rise by 1.
struct LooseRow {
  Index row;
  Vector coefficients;
};

std::vector<LooseRow> loose_rows(const Design& design, const HeldFit& peak, Arm arm) {
  const Vector root = root_variances(peak.predictor);
  const Design moving =
      arm == Arm::free ? design
                       : Design{design.starts, design.columns.leftCols(design.columns.cols() - 1)};
  const LeastSquares information(moving, root, 0);
  const Eigen::ArrayXd leverages = information.leverages();
  Eigen::ArrayXd variances = leverages / (root.array().square() * (1 - leverages));
  // A row so far out that its variance has vanished is as loose as a row can be.
  variances = variances.isNaN().select(infinity, variances);

  Indices rows;
  for (Index i = 0; i < design.rows(); ++i) {
    if (variances[i] > least_loose_variance) rows.push_back(i);
  }
  std::ranges::sort(rows, {}, [&](Index row) { return std::pair(-variances[row], row); });

  std::vector<LooseRow> result;
  std::vector<Vector> tried;
  for (const Index row : rows) {
    if (result.size() == most_moved_rows) break;
    const Vector own = moving.transpose_times(Vector::Unit(design.rows(), row));
    if (std::ranges::find(tried, own) != tried.end()) continue;
    Vector coefficients = Vector::Zero(design.coefficients());
    coefficients.head(own.size()) = information.solve(own);
    coefficients /= coefficients.head(own.size()).dot(own);
    if (1 - leverages[row] < least_freedom_to_move &&
        design.times(coefficients).cwiseAbs().sum() < 1 + least_freedom_to_move) {
      continue;
    }
    tried.push_back(own);
    result.push_back({row, std::move(coefficients)});
  }
  return result;
}

}  // namespace

std::vector<HeldFit> FirthLikelihood::peaks(std::vector<HeldFit> known, Arm arm) const {
  std::vector<HeldFit> found;
  std::vector<bool> is_searched;
  const auto climb_from = [&](double value, const Vector& predictor) {
    HeldFit peak = climb(value, predictor, arm, found);
    if (std::isnan(peak.deviance)) return;
    found.push_back(std::move(peak));
    is_searched.push_back(false);
  };
  for (const HeldFit& fit : known) climb_from(fit.value, fit.predictor);
  if (found.empty()) return known;

  for (int searches = 0; searches < most_searched_peaks; ++searches) {
    double limit = std::ranges::min(found, {}, &HeldFit::deviance).deviance + promising_drop;
    std::size_t next = found.size();
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (is_searched[i] || found[i].deviance > limit) continue;
      limit = found[i].deviance;
      next = i;
    }
    if (next == found.size()) break;
    is_searched[next] = true;

    const HeldFit peak = found[next];
    for (const auto& [row, coefficients] : loose_rows(design_, peak, arm)) {
      const Vector direction = design_.times(coefficients);
      for (const double target : row_targets) {
        const double move = (2 * survived_[row] - 1) * target - peak.predictor[row];
        if (std::abs(move) < shortest_row_move) continue;
        climb_from(peak.value + move * coefficients.tail<1>()[0],
                   peak.predictor + move * direction);
      }
    }
  }
  std::ranges::sort(found, {}, &HeldFit::deviance);
  return found;
}

}  // namespace trunccomp::adjusted
