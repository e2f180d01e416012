#include "clusters/series_refit.hpp"

#include <algorithm>
#include <cmath>

#include "clusters/elimination.hpp"

namespace trunccomp::adjusted {
namespace {

// A series of a lower degree is accurate only for moves so small that few refits could use it.
constexpr Index lowest_degree = 3;

// The less information is left without a cluster, the further the series' error moves the solution.
// So a refit must keep this share of the whole trial's information.
constexpr double least_information_share = 0.25;

// Each pivot must be this share of its column's weighted squared norm, so that the normal equations
// lose at most four of the sixteen digits.
constexpr double least_pivot_share = 1e-4;

// A Newton step that moves the predictors by s leaves an error under s² / 2. The search stops once
// s² is below this share of the whole move from the trial's fit.
constexpr double step_tolerance = 1e-10;

// A refit usually takes three steps. After this many it is left to `OddsRefitter`.
constexpr int most_series_steps = 8;

SortedRows sort_by_stratum(const Design& design) {
  Indices strata(static_cast<std::size_t>(design.rows()));
  const auto arm = design.columns.rightCols<1>();
  for (Index group = 0; group < design.groups(); ++group) {
    for (Index i = design.start(group); i < design.start(group + 1); ++i) {
      strata[static_cast<std::size_t>(i)] = 2 * group + static_cast<Index>(arm[i]);
    }
  }
  return sort_by_key(strata, 2 * design.groups());
}

// exp(t) - 1, with a relative error under 1e-13 for any t within `series_reach`. Unlike std::expm1,
// it vectorises.
double small_expm1(double t) {
  const double s = t * t;
  const double low = (1 + t * (1.0 / 2)) + s * (1.0 / 6 + t * (1.0 / 24));
  const double middle = (1.0 / 120 + t * (1.0 / 720)) + s * (1.0 / 5040 + t * (1.0 / 40320));
  const double high = 1.0 / 362880 + t * (1.0 / 3628800);
  return t * (low + (s * s) * (middle + (s * s) * high));
}

}  // namespace

Index SeriesRefitter::worthwhile_degree(const Regressions& whole, Index clusters) {
  // The series use the linear model's columns, so both regressions must have kept the same
  // covariates.
  const Design& design = whole.odds.design();
  const Index width = design.columns.cols();
  if (whole.mean_covariates.columns.cols() != width - 1) return 0;

  // The costs are rough times in nanoseconds for one cluster. The tables must also fit in 32 MB.
  constexpr double most_entries = 4e6;
  const auto rows = static_cast<double>(design.rows());
  const auto strata = static_cast<double>(2 * design.groups());
  const auto columns = static_cast<double>(width);
  const double by_rows = rows * (10 + 2 * columns);
  for (Index degree = LogisticSeries::highest_degree; degree >= lowest_degree; --degree) {
    const double terms = Monomials::count(width, degree + 1);
    const double by_series = 0.5 * terms * rows / static_cast<double>(clusters) +
                             strata * (200 + terms * (2 + 0.5 * columns));
    if (2 * by_series < by_rows && terms * (2 * strata * columns + 128) < most_entries)
      return degree;
  }
  return 0;
}

SeriesRefitter::SeriesRefitter(const Regressions& whole, const Indices& cluster, Index clusters,
                               Index degree)
    : SeriesRefitter(whole, sort_by_stratum(whole.odds.design()), cluster, clusters, degree) {}

SeriesRefitter::SeriesRefitter(const Regressions& whole, const SortedRows& strata,
                               const Indices& cluster, Index clusters, Index degree)
    : groups_(whole.odds.design().groups()),
      width_(whole.odds.design().columns.cols()),
      log_odds_ratio_(whole.odds.coefficient()),
      reach_(series_reach(degree)),
      monomials_(width_, degree + 1),
      strata_{strata.starts, gather_rows(whole.mean_covariates.columns,
                                         gather_indices(whole.odds.data().rows, strata.order))},
      rows_(strata_, gather_indices(cluster, strata.order), clusters),
      own_covariates_(strata_.rows(), width_),
      extents_(Matrix::Zero(width_, 2 * groups_)),
      change_(Vector::Zero(groups_ + width_)),
      step_(groups_ + width_),
      excess_(width_, 2 * groups_),
      information_(width_ * width_, 2 * groups_),
      group_information_(groups_),
      group_excess_(groups_),
      group_overlaps_(width_, groups_),
      system_(width_, width_),
      right_side_(width_),
      theta_(width_),
      powers_(monomials_.up_to(degree)),
      scratch_(strata_.rows(), 2) {
  const Vector observed = gather(whole.odds.data().signs, strata.order).cwiseMax(0.0);
  const Vector fitted = observed - gather(whole.odds.fitted().residuals, strata.order);
  Vector swapped(fitted.size());
  for (Index s = 0; s < 2 * groups_; ++s) {
    const auto covariates = strata_.columns.middleRows(strata_.start(s), strata_.size(s));
    const auto p = strata_.within(s, fitted);
    const double ratio = std::exp(s % 2 == 0 ? log_odds_ratio_ : -log_odds_ratio_);
    strata_.within(s, swapped) = ratio * p.array() / (ratio * p.array() + (1 - p.array()));
    expansions_[0].series.emplace_back(monomials_, covariates, strata_.within(s, observed), p);
    expansions_[1].series.emplace_back(monomials_, covariates, strata_.within(s, observed),
                                       strata_.within(s, swapped));
    if (strata_.size(s) == 0) continue;
    for (Index j = 0; j < width_ - 1; ++j) extents_(j, s) = covariates.col(j).cwiseAbs().maxCoeff();
    extents_(width_ - 1, s) = 1;
  }
  own_covariates_.leftCols(width_ - 1) = gather_rows(strata_.columns, rows_.order());
  own_covariates_.col(width_ - 1).setOnes();
  own_observed_ = gather(observed, rows_.order());
  expansions_[0].probabilities = gather(fitted, rows_.order());
  expansions_[1].probabilities = gather(swapped, rows_.order());

  sum({}, false);
  eliminate_groups();
  group_floors_ = least_information_share * group_information_;
  floors_ = Vector::Zero(width_);
  for (Index j = 0; j < width_; ++j) {
    floors_[j] = least_pivot_share * information_.row(j * width_ + j).sum();
  }
  floors_[width_ - 1] = std::max(floors_[width_ - 1], least_refit_information);
  if (eliminate(system_, floors_)) {
    floors_ = floors_.cwiseMax(least_information_share * system_.diagonal());
  } else {
    floors_.setConstant(infinity);
  }
}

// Sets `theta_` to one stratum's θ, given a change in all the coefficients.
void SeriesRefitter::place(const Vector& coefficients, Index stratum, bool is_swapped) {
  for (Index j = 0; j < width_; ++j) theta_[j] = coefficients[groups_ + j];
  const bool is_treated = (stratum % 2 == 1) != is_swapped;
  theta_[width_ - 1] = coefficients[stratum / 2] + (is_treated ? theta_[width_ - 1] : 0);
}

// A bound on how far these coefficients move any row's predictor, in either arm.
double SeriesRefitter::longest_move(const Vector& coefficients) {
  double longest = 0;
  for (Index s = 0; s < 2 * groups_; ++s) {
    for (const bool is_swapped : {false, true}) {
      place(coefficients, s, is_swapped);
      double move = 0;
      for (Index j = 0; j < width_; ++j) move += std::abs(theta_[j]) * extents_(j, s);
      longest = std::max(longest, move);
    }
  }
  return longest;
}

// Finds each stratum's `excess_` and `information_` at `change_`, less the rows of the given cells.
// With the arms swapped, only `excess_` is needed.
void SeriesRefitter::sum(Cells own, bool is_swapped) {
  const Expansion& expansion = expansions_[is_swapped ? 1 : 0];
  const bool has_moved = !change_.isZero(0);
  for (Index s = 0; const LogisticSeries& series : expansion.series) {
    place(change_, s, is_swapped);
    if (has_moved) monomials_.evaluate(theta_, powers_);
    const auto value = [&](const auto& terms) {
      return has_moved ? terms.dot(powers_.head(terms.size())) : terms[0];
    };
    for (Index k = 0; k < width_; ++k) {
      excess_(k, s) = value(series.excess.col(k));
      for (Index j = 0; j <= k && !is_swapped; ++j) {
        information_(k * width_ + j, s) = value(series.information.col(k * width_ + j));
      }
    }
    ++s;
  }
  for (const auto& cell : own) subtract(cell, is_swapped);
}

// Takes one cell's rows out of their stratum's sums. `variances` first holds each row's move, then
// its probability p, and at last p (1 - p).
void SeriesRefitter::subtract(const ClusterRows::Cell& cell, bool is_swapped) {
  const auto own = [&](const auto& values) {
    return values.segment(cell.start, cell.size).array();
  };
  const auto v = [&](Index j) {
    return own_covariates_.col(j).segment(cell.start, cell.size).array();
  };
  auto excess = scratch_.col(0).head(cell.size);
  auto variances = scratch_.col(1).head(cell.size);
  const auto before = own(expansions_[is_swapped ? 1 : 0].probabilities);

  place(change_, cell.group, is_swapped);
  if (theta_.isZero(0)) {
    variances = before;
  } else {
    variances.setConstant(theta_[width_ - 1]);
    for (Index j = 0; j < width_ - 1; ++j) variances += theta_[j] * v(j);
    double* const moved = variances.data();
    const double* const from = before.nestedExpression().data();
    for (Index i = 0; i < cell.size; ++i) {
      const double gain = from[i] * small_expm1(moved[i]);
      moved[i] = (from[i] + gain) / (1 + gain);
    }
  }
  excess = variances - own(own_observed_);
  variances *= 1 - variances;
  for (Index k = 0; k < width_; ++k) {
    excess_(k, cell.group) -= (excess * v(k)).sum();
    for (Index j = 0; j <= k && !is_swapped; ++j) {
      information_(k * width_ + j, cell.group) -= (variances * v(j) * v(k)).sum();
    }
  }
}

// Forms Newton's equations for the slopes and the arm's effect, with the groups' levels eliminated.
void SeriesRefitter::eliminate_groups() {
  const Index last = width_ - 1;
  system_.setZero();
  right_side_.setZero();
  for (Index group = 0; group < groups_; ++group) {
    // The arm's column is the last element of v in the treated stratum, and 0 in the other.
    const auto both = [&](const Matrix& sums, Index row, bool has_arm) {
      return sums(row, 2 * group + 1) + (has_arm ? 0 : sums(row, 2 * group));
    };
    const double weight = group_information_[group] =
        both(information_, last * width_ + last, false);
    if (strata_.start(2 * group) == strata_.start(2 * group + 2)) continue;
    group_excess_[group] = both(excess_, last, false);
    auto overlap = group_overlaps_.col(group);
    for (Index k = 0; k < width_; ++k) {
      overlap[k] = both(information_, last * width_ + k, k == last);
      const double share = overlap[k] / weight;
      right_side_[k] -= both(excess_, k, k == last) - share * group_excess_[group];
      for (Index j = 0; j <= k; ++j) {
        system_(j, k) += both(information_, k * width_ + j, k == last) - share * overlap[j];
      }
    }
  }
}

// Puts Newton's step in `step_`. Returns false if too little information is left without the
// cluster.
bool SeriesRefitter::find_step() {
  eliminate_groups();
  if (!eliminate(system_, floors_)) return false;
  substitute(system_, right_side_);
  step_.tail(width_) = right_side_;
  for (Index group = 0; group < groups_; ++group) {
    step_[group] = 0;
    if (strata_.start(2 * group) == strata_.start(2 * group + 2)) continue;
    if (!(group_information_[group] > group_floors_[group])) return false;
    step_[group] = -(group_excess_[group] + group_overlaps_.col(group).dot(right_side_)) /
                   group_information_[group];
  }
  return true;
}

// Runs Newton's method without the given cells, and returns whether it converged. It leaves the
// solution in `change_`, and the sums at the solution in `excess_`.
bool SeriesRefitter::converge(Cells own) {
  change_.setZero();
  for (int steps = 0; steps < most_series_steps; ++steps) {
    sum(own, false);
    if (!find_step()) return false;
    change_ += step_;
    const double move = longest_move(change_);
    if (!(move <= reach_)) return false;
    const double step = longest_move(step_);
    if (step * step > step_tolerance * move) continue;

    // The last step is so small that the sums can follow it to first order.
    for (Index s = 0; s < 2 * groups_; ++s) {
      place(step_, s, false);
      for (Index k = 0; k < width_; ++k) {
        for (Index j = 0; j < width_; ++j) {
          excess_(k, s) += information_(std::max(j, k) * width_ + std::min(j, k), s) * theta_[j];
        }
      }
    }
    return true;
  }
  return false;
}

std::array<OddsRefit::Excess, 2> SeriesRefitter::by_arm(const Vector& mean_coefficients) const {
  const Index last = width_ - 1;
  std::array<OddsRefit::Excess, 2> arms{};
  for (Index s = 0; s < 2 * groups_; ++s) {
    OddsRefit::Excess& arm = arms[static_cast<std::size_t>(s % 2)];
    arm.survivors += excess_(last, s);
    arm.values += excess_(last, s) * mean_coefficients[s / 2];
    for (Index j = 0; j < last; ++j) arm.values += excess_(j, s) * mean_coefficients[groups_ + j];
  }
  return arms;
}

std::optional<OddsRefit> SeriesRefitter::without(Index g, const Vector& mean_coefficients) {
  if (!converge(rows_.cells(g))) return std::nullopt;
  OddsRefit refit{log_odds_ratio_ + change_[change_.size() - 1], by_arm(mean_coefficients)};
  sum(rows_.cells(g), true);
  refit.swapped = by_arm(mean_coefficients);
  return refit;
}

}  // namespace trunccomp::adjusted
