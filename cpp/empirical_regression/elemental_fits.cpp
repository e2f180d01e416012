#include "empirical_regression/elemental_fits.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "empirical_regression/reweighting.hpp"
#include "support/interrupt.hpp"
#include "support/random.hpp"

namespace trunccomp::adjusted {
namespace {

// A tableau's entries are of order 1. One below this is a magnified rounding error, and no pivot.
constexpr double least_pivot = 1e-7;

// An arm's coefficient within this of 0, relative to the responses that it comes from, counts as 0.
constexpr double edge_tolerance = 1e-11;

// Arithmetic operations allowed to each of the two searches: about a twentieth of a second.
constexpr double work_limit = 1e8;
constexpr int fewest_starts = 2;
constexpr int most_starts = 256;
constexpr int max_exchanges = 200;

// To approach an elemental fit, its rows get the weight 1 and all others each of these in turn.
constexpr std::array faint_weights{1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-11, 1e-14, 1e-18, 1e-24};

// The two rows of one group, a control and a treated, whose difference is greatest.
struct Pair {
  Indices rows;
  double difference = -infinity;
};

Pair widest_pair(const Design& design, const Vector& response) {
  const auto arm = design.columns.rightCols<1>();
  Pair widest;
  for (Index g = 0; g < design.groups(); ++g) {
    Index control = -1;
    Index treated = -1;
    for (Index i = design.start(g); i < design.start(g + 1); ++i) {
      if (arm[i] == 0 && (control < 0 || response[i] < response[control])) control = i;
      if (arm[i] != 0 && (treated < 0 || response[i] > response[treated])) treated = i;
    }
    if (control < 0 || treated < 0) continue;
    const double difference = response[treated] - response[control];
    if (difference > widest.difference) widest = {{control, treated}, difference};
  }
  return widest;
}

// Of rows with the same covariates and arm, only the least and greatest response can matter.
Indices extreme_rows(const Design& design, const Vector& response) {
  Indices rows;
  for (Index g = 0; g < design.groups(); ++g) {
    std::map<std::vector<double>, std::pair<Index, Index>> cells;
    for (Index i = design.start(g); i < design.start(g + 1); ++i) {
      const auto row = design.columns.row(i);
      auto& [low, high] = cells.try_emplace({row.begin(), row.end()}, i, i).first->second;
      if (response[i] < response[low]) low = i;
      if (response[i] > response[high]) high = i;
    }
    for (const auto& [key, cell] : cells) {
      rows.push_back(cell.first);
      if (cell.second != cell.first) rows.push_back(cell.second);
    }
  }
  std::ranges::sort(rows);
  return rows;
}

// [X y; arm 0] under column operations. Once each column of X has a pivot row, X holds every row in
// terms of those, y the residuals, and the last row each pivot row's part in the arm's coefficient.
class Tableau {
 public:
  Tableau(const Design& design, const Vector& response) {
    Indices groups;
    for (Index g = 0; g < design.groups(); ++g) {
      if (design.size(g) > 0) groups.push_back(g);
    }
    cells_.setZero(design.rows() + 1, std::ssize(groups) + design.columns.cols() + 1);
    Index place = 0;
    for (const Index g : groups)
      cells_.col(place++).segment(design.start(g), design.size(g)).setOnes();
    for (Index j = 0; j < design.columns.cols(); ++j) {
      const auto column = design.columns.col(j);
      cells_.col(place++).head(rows()) = column / column.lpNorm<Eigen::Infinity>();
    }
    cells_.col(place).head(rows()) = response;
    cells_(rows(), place - 1) = 1;
    pivots_.assign(static_cast<std::size_t>(place), -1);
  }

  [[nodiscard]] Index rows() const { return cells_.rows() - 1; }
  [[nodiscard]] Index columns() const { return cells_.cols() - 1; }
  [[nodiscard]] const Indices& pivots() const { return pivots_; }
  [[nodiscard]] double coefficient() const { return -cells_(rows(), columns()); }

  // The arm's coefficient if `row` became the pivot of `column`; NaN if it cannot.
  [[nodiscard]] double coefficient_after(Index row, Index column) const {
    if (std::abs(cells_(row, column)) < least_pivot) return not_a_number;
    if (std::abs(cells_(rows(), column)) < least_pivot) return coefficient();
    return coefficient() + cells_(rows(), column) * cells_(row, columns()) / cells_(row, column);
  }

  void pivot(Index row, Index column) {
    cells_.col(column) /= double{cells_(row, column)};
    for (Index j = 0; j < cells_.cols(); ++j) {
      const double part = cells_(row, j);
      if (j != column && part != 0) cells_.col(j) -= part * cells_.col(column);
    }
    pivots_[static_cast<std::size_t>(column)] = row;
  }

  // Makes `row` the pivot of a column that has none, unless it depends on the other pivots.
  bool add(Index row) {
    Index best = -1;
    double largest = least_pivot;
    for (Index j = 0; j < columns(); ++j) {
      if (pivots_[static_cast<std::size_t>(j)] < 0 && std::abs(cells_(row, j)) > largest) {
        largest = std::abs(cells_(row, j));
        best = j;
      }
    }
    if (best >= 0) pivot(row, best);
    return best >= 0;
  }

 private:
  Matrix cells_;
  Indices pivots_;
};

// Looks for a positive coefficient, with the response signed so that equal weights give a negative.
class ExchangeSearch {
 public:
  ExchangeSearch(const Design& design, const Vector& response)
      : design_(&design), response_(response), fitter_(design) {
    fitter_.set_response(response_);
    if (fitter_.start_equal().coefficient > 0) response_ = -response_;
    fitter_.set_response(response_);
  }

  std::optional<Vector> run() {
    const Design& design = *design_;
    if (design.columns.cols() == 1) {
      const Pair pair = widest_pair(design, response_);
      confirm(pair.rows, pair.difference);
      return found_;
    }
    rows_ = extreme_rows(design, response_);
    const Tableau empty(design.subset(rows_), gather(response_, rows_));
    const auto rows = static_cast<double>(empty.rows());
    const auto columns = static_cast<double>(empty.columns());
    double pivots = 1;  // The number of ways to choose all rows but the last.
    for (Index k = 1; k < empty.columns(); ++k) {
      pivots *= (rows + 1 - static_cast<double>(k)) / static_cast<double>(k);
    }
    const double affordable = work_limit / (rows * columns);
    const bool can_list = pivots <= affordable;
    const double starts =
        std::clamp<double>(can_list ? 0 : affordable / (2 * columns), fewest_starts, most_starts);
    // A fixed seed, since the result must be a function of the data.
    Random random(0, 0);
    for (int start = 0; start < starts && !found_; ++start) climb(empty, random);
    if (can_list) list(empty, 0, empty.columns());
    return found_;
  }

 private:
  // Checks a candidate by a weighted fit, which owes nothing to the tableau's rounding.
  void confirm(const Indices& rows, double coefficient) {
    const double size = gather(response_, rows).lpNorm<Eigen::Infinity>();
    if (!(coefficient > edge_tolerance * size)) return;
    for (const double faint : faint_weights) {
      Vector weights = Vector::Constant(response_.size(), faint);
      for (const Index row : rows) weights[row] = 1;
      const Weighting& weighting = fitter_.start_at(weights);
      if (weighting.coefficient > std::max(coefficient / 64, weighting.rounding * 1024)) {
        found_ = std::move(weights);
        return;
      }
    }
  }

  void confirm(const Tableau& tableau) {
    Indices rows = tableau.pivots();
    for (Index& row : rows) row = rows_[static_cast<std::size_t>(row)];
    confirm(rows, tableau.coefficient());
  }

  // From a random elemental fit, makes the best exchange of one row until none helps.
  void climb(Tableau tableau, Random& random) {
    Indices order(rows_.size());
    std::iota(order.begin(), order.end(), Index{0});
    Index missing = tableau.columns();
    for (std::size_t left = order.size(); left > 0 && missing > 0; --left) {
      checkpoint();
      std::swap(order[random.below(left)], order[left - 1]);
      if (tableau.add(order[left - 1])) --missing;
    }
    if (missing > 0) return;
    for (int exchanges = 0; exchanges < max_exchanges; ++exchanges) {
      checkpoint();
      confirm(tableau);
      if (found_) return;
      double best = tableau.coefficient() + edge_tolerance * std::abs(tableau.coefficient());
      std::optional<std::pair<Index, Index>> exchange;
      for (Index column = 0; column < tableau.columns(); ++column) {
        for (Index row = 0; row < tableau.rows(); ++row) {
          if (const double after = tableau.coefficient_after(row, column); after > best) {
            best = after;
            exchange = {row, column};
          }
        }
      }
      if (!exchange) return;
      tableau.pivot(exchange->first, exchange->second);
    }
  }

  // Tries every way to add `missing` pivots from the row `first` on.
  void list(const Tableau& tableau, Index first, Index missing) {
    checkpoint();
    const Index open = std::ranges::find(tableau.pivots(), -1) - tableau.pivots().begin();
    for (Index row = first; row + missing <= tableau.rows() && !found_; ++row) {
      if (missing == 1 && !(tableau.coefficient_after(row, open) > 0)) continue;
      Tableau next = tableau;
      if (!next.add(row)) continue;
      if (missing == 1) {
        confirm(next);
      } else {
        list(next, row + 1, missing - 1);
      }
    }
  }

  const Design* design_;
  Vector response_;
  Reweighting fitter_;
  Indices rows_;  // The regression's row for each row of a tableau.
  std::optional<Vector> found_;
};

}  // namespace

std::optional<Vector> weights_beyond_zero(const Design& design, const Vector& response) {
  return ExchangeSearch(design, response).run();
}

Interval range_within_groups(const Design& design, const Vector& response) {
  return {-widest_pair(design, -response).difference, widest_pair(design, response).difference};
}

}  // namespace trunccomp::adjusted
