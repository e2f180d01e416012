#include "adjusted/regular_tester.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "support/arithmetic.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp::adjusted {
namespace {

// These limits are far stricter than those at which `AdjustedModel` drops a column or sets a flag,
// so a trial that passes them is certain to be regular. The first two are the shares of a column's
// norm, after the earlier columns are taken out, at which it is clearly kept or clearly aliased.
constexpr double clearly_kept = 1e-4;
constexpr double clearly_aliased = 1e-11;
// The rows with a value must hold at least this share of each basis column's squared norm.
constexpr double least_observed_share = 1e-4;
constexpr double most_leverage = 0.99;
// Each arm must add at least this to the estimate's variance, with the outcomes scaled to about 1.
constexpr double least_variance = 1e-10;
constexpr double least_information = 1e-2;

// A null hypothesis farther from 0 than these goes to the full model, as Newton's method might fail
// from there or lose digits. The first is in units of the largest outcome.
constexpr double farthest_null_mean = 4;
constexpr double farthest_null_odds = 2;

// A profile is solved here only this far from the estimate, and only while rounding moves W by less
// than this share of 1 + W.
constexpr double farthest_log_odds_ratio = 8;
constexpr double most_rounding = 1e-11;

// Whether each arm has two different values. A value that is alone in its group is fitted exactly,
// and does not count.
bool both_arms_differ(const Vector& outcomes, const Design& design) {
  const auto arm = design.columns.rightCols<1>();
  std::array first{not_a_number, not_a_number};
  std::array differs{false, false};
  for (Index g = 0; g < design.groups(); ++g) {
    for (Index i = design.start(g); design.size(g) > 1 && i < design.start(g + 1); ++i) {
      const std::size_t side = arm[i] != 0 ? 1 : 0;
      if (std::isnan(first.at(side))) first.at(side) = outcomes[i];
      differs.at(side) |= outcomes[i] != first.at(side);
      if (differs[0] && differs[1]) return true;
    }
  }
  return false;
}

Index groups_of_one(const Design& design) {
  Index count = 0;
  for (Index g = 0; g < design.groups(); ++g) count += design.size(g) == 1 ? 1 : 0;
  return count;
}

// Whether a fit at equal weights keeps every column, and has residuals in both arms.
bool is_regular(const PackedDesign& packed, const Weighting& fit) {
  const Packed& view = packed.view();
  const Eigen::Map<const Vector> inverse_norms(fit.inverse_norms + view.groups,
                                               static_cast<Index>(view.width));
  if (!(inverse_norms.maxCoeff() * least_observed_share < 1)) return false;
  const double treated = (packed.mapped(fit.gradient).square() * packed.last_column()).sum();
  const double least = least_variance * (inverse_norms.tail<1>()[0] + fit.gradient_square);
  return treated > least && fit.gradient_square - treated > least;
}

}  // namespace

std::unique_ptr<RegularTester> RegularTester::for_design(const TrialView& trial) {
  Layout layout(trial, Layout::Order::as_given);
  const Indices rows = every_row(std::ssize(trial.outcome));
  Basis basis = layout.basis(rows, clearly_kept);
  if (!basis.dropped.empty() && basis.dropped != layout.basis(rows, clearly_aliased).dropped) {
    return nullptr;
  }
  return std::make_unique<RegularTester>(std::move(layout), std::move(basis.design), trial);
}

RegularTester::RegularTester(Layout layout, Design covariates, const TrialView& trial)
    : layout_(std::move(layout)),
      covariates_(std::move(covariates)),
      design_(covariates_.with(layout_.arrange(trial.treated))),
      signs_(Vector::Zero(design_.rows())) {}

RegularTester::OddsFits::OddsFits(const Design& all, Indices mixed_rows)
    : rows(std::move(mixed_rows)),
      design(all.subset(rows)),
      covariates{design.starts, design.columns.leftCols(design.columns.cols() - 1)},
      without_arm(covariates, Vector::Zero(design.rows())),
      with_arm(design, Vector::Zero(design.rows())) {}

// NOLINTBEGIN(bugprone-unchecked-optional-access): `test` checks what it and the next two read.
std::optional<TestAndEstimates> RegularTester::test(Method method, const TrialView& trial,
                                                    Null null) {
  if (!read(trial)) return std::nullopt;
  method_ = method;
  mean_ = fit_mean(method, null.mean_diff);
  if (!mean_) return std::nullopt;
  const std::optional<double> statistic_odds = fit_odds(null.log_odds_ratio);
  if (!statistic_odds) return std::nullopt;
  const double log_odds_ratio = null.log_odds_ratio + odds_->with_arm.last_change();
  return TestAndEstimates{{mean_->statistic, *statistic_odds, 2, status::ok},
                          mean_->estimate(),
                          log_odds_ratio,
                          combined_diff(*mean_, log_odds_ratio, trial.atom)};
}

SolvablePart RegularTester::mean_part() {
  const MeanFit& mean = mean_.value();
  SolvablePart part{mean.estimate(), mean.standard_error / mean.scale,
                    std::bind_front(&RegularTester::solve_empirical, this)};
  if (method_ == Method::lrt) {
    NormalProfile normal(part.estimate, part.standard_error, observed_rows_.size());
    part.solve = [normal](double value, Vector&) mutable { return normal.at(value).statistic; };
  }
  return part;
}

// Returns W1 at a mean difference, or NaN if it is not certain. The solution is kept as 1 / weight,
// which is much more nearly linear in the mean difference than the weight is, and so interpolates
// better.
double RegularTester::solve_empirical(double mean_diff, Vector& inverse_weights) {
  Reweighting& solver = solver_.value();
  const double shift = mean_diff * mean_.value().scale;
  // NOLINTEND(bugprone-unchecked-optional-access)
  if (std::abs(shift) > farthest_null_mean) return not_a_number;
  scratch_ = outcomes_ - shift * observed_arm_;
  solver.set_response(scratch_);
  if (inverse_weights.size() > 0 && inverse_weights.minCoeff() > 0) {
    scratch_ = inverse_weights.cwiseInverse();
    solver.start_at(scratch_);
  } else {
    solver.start_equal();
  }
  const std::optional<Point> minimum = solver.descend_nearby();
  if (!minimum || !solver.is_precise(most_rounding) ||
      solver.may_have_lower_minimum(minimum->statistic)) {
    return not_a_number;
  }
  inverse_weights = solver.weights().cwiseInverse();
  return minimum->statistic;
}

// The solution is the linear predictor, with the arm's coefficient held at the value.
SolvablePart RegularTester::odds_part() {
  const double estimate = odds_->with_arm.last_change();
  const auto solve = [this, estimate](double value, Vector& predictor) {
    if (std::abs(value - estimate) > farthest_log_odds_ratio) return not_a_number;
    if (predictor.size() == 0) {
      odds_->with_arm.predictor(predictor);
      predictor.array() +=
          (value - estimate) * (odds_->design.columns.rightCols<1>().array() - 0.5);
    }
    odds_->without_arm.start_at(predictor);
    const double deviance = odds_->without_arm.least_deviance();
    odds_->without_arm.predictor(predictor);
    return deviance - odds_->with_arm.deviance();
  };
  return {estimate, 1 / odds_->with_arm.root_information(), solve};
}

// Reads the trial's outcomes. Returns false if a group, such as a site, has survivors but no value,
// if none has both survivors and atoms, or if the coefficients outnumber the values.
bool RegularTester::read(const TrialView& trial) {
  observed_rows_.resize(trial.outcome.size());
  scratch_.resize(design_.rows());
  Index* const rows = observed_rows_.data();
  const Index* const sources = layout_.order().data();
  Index count = 0;
  for (Index g = 0; g < design_.groups(); ++g) {
    const Index before = count;
    Index survivors = 0;
    // The loop avoids a branch on who was observed, which no CPU could predict.
    for (Index i = design_.start(g), end = design_.start(g + 1); i < end; ++i) {
      const auto source = static_cast<std::size_t>(sources[i]);
      const auto observed = static_cast<Index>(trial.observed[source]);
      signs_[i] = static_cast<double>(2 * observed - 1);
      rows[count] = i;
      scratch_[count] = trial.outcome[source];
      count += observed - static_cast<Index>(trial.is_lost(source));
      survivors += observed;
    }
    if (survivors > 0 && count == before) return false;
  }
  observed_rows_.resize(static_cast<std::size_t>(count));
  outcomes_ = scratch_.head(count);
  mixed_rows_ = rows_of_mixed_groups(design_, signs_);
  return !mixed_rows_.empty() && design_.coefficients() <= count;
}

std::optional<RegularTester::MeanFit> RegularTester::fit_mean(Method method, double null) {
  const Design observed = design_.subset(observed_rows_);
  if (!both_arms_differ(outcomes_, observed)) return std::nullopt;
  const double scale = unit_scale(outcomes_.lpNorm<Eigen::Infinity>());
  const double shift = null * scale;
  if (std::abs(shift) > farthest_null_mean) return std::nullopt;
  const double centre = outcomes_.mean() * scale;
  observed_arm_ = observed.columns.rightCols<1>();
  outcomes_ = outcomes_.array() * scale - centre - shift * observed_arm_.array();

  Reweighting& solver = solver_.emplace(observed);
  solver.set_response(outcomes_);
  const Weighting equal = solver.start_equal();
  const PackedDesign& packed = solver.packed();
  const Packed& view = packed.view();
  MeanFit fit{0, centre, scale, Vector(design_.coefficients())};
  const NormalFit normal =
      packed.kernels().solve(view, equal.weights, 0, packed.array(0), fit.coefficients.data());
  if (!normal.is_accurate || !is_regular(packed, equal)) return std::nullopt;
  fit.coefficients.tail<1>()[0] = equal.coefficient + shift;

  if (method == Method::lrt) {
    const auto rows = static_cast<double>(view.rows);
    fit.standard_error = std::sqrt(equal.residual_square / normal.last_pivot / rows);
    fit.statistic = NormalProfile(equal.coefficient, fit.standard_error, view.rows).at(0).statistic;
    return fit;
  }
  fit.standard_error = std::sqrt(equal.gradient_square);
  if (solver.count_leverages_above(most_leverage) > groups_of_one(observed)) return std::nullopt;
  const std::optional<Point> minimum = solver.descend_nearby();
  if (!minimum || solver.may_have_lower_minimum(minimum->statistic)) return std::nullopt;
  fit.statistic = minimum->statistic;
  return fit;
}

// Returns W2, or nothing under separation. Only the fit with the arm is checked for that, since
// rows that separate without the arm also separate with it.
std::optional<double> RegularTester::fit_odds(double null) {
  if (std::abs(null) > farthest_null_odds) return std::nullopt;
  if (!odds_ || odds_->rows != mixed_rows_)
    odds_ = std::make_unique<OddsFits>(design_, mixed_rows_);
  const Vector signs = gather(signs_, mixed_rows_);
  odds_->without_arm.set_signs(signs);
  odds_->with_arm.set_signs(signs);
  Vector start = groups_alone(odds_->design, signs);
  if (null != 0) start.array() += null * (odds_->design.columns.rightCols<1>().array() - 0.5);
  odds_->without_arm.start_at(start);
  const double null_deviance = odds_->without_arm.least_deviance();
  if (std::isnan(null_deviance)) return std::nullopt;
  odds_->with_arm.start_at(odds_->without_arm);
  odds_->with_arm.minimise();
  if (!odds_->with_arm.has_minimum() || !(odds_->with_arm.least_information() > least_information))
    return std::nullopt;
  return std::max(0.0, null_deviance - odds_->with_arm.deviance());
}

// The combined difference, as `Standardisation` defines it. The fit gives each row's probability in
// its own arm, and the odds ratio then gives its probability in the other arm.
double RegularTester::combined_diff(const MeanFit& mean, double log_odds_ratio, double atom) {
  Vector residuals;
  odds_->with_arm.residuals(residuals);
  scratch_.setZero(design_.rows());
  for (Index place = 0; const Index row : mixed_rows_) scratch_[row] = residuals[place++];
  const auto arm = design_.columns.rightCols<1>().array();
  // The augmentation compares the arms' averages of the residual times the predicted value. These
  // weights give that comparison, times the number of rows.
  const auto rows = static_cast<double>(design_.rows());
  const double share = arm.sum() / rows;
  const Index last = covariates_.coefficients();
  const double augmentation = covariates_.transpose_times(scratch_.array() * (arm - share))
                                  .dot(mean.coefficients.head(last)) /
                              (share * (1 - share));
  const auto own = (signs_.array() + 1) / 2 - scratch_.array();
  const double excess = std::expm1(log_odds_ratio);
  scratch_.array() = excess * own * (1 - own) / (1 + excess * (arm - own).abs());
  const Vector& gain = scratch_;  // In each row's probability, from treatment.

  // The rows' probabilities in their own arms add up to the number of survivors.
  const double survivors = (signs_.sum() + rows) / 2;
  const double treated = survivors + ((1 - arm) * gain.array()).sum();
  const double values = covariates_.transpose_times(gain).dot(mean.coefficients.head(last)) +
                        treated * mean.coefficients[last] + augmentation;
  return (values / mean.scale + gain.sum() * (mean.centre / mean.scale - atom)) / rows;
}

}  // namespace trunccomp::adjusted
