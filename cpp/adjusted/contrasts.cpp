#include "adjusted/contrasts.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "regression/row_layout.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp::adjusted {
namespace {

using Eigen::ArrayXd;

// Separation leaves a fitted probability this close to its limit, or closer.
constexpr double certain_variance = 1e-9;

// A row whose leverage is within this of 1 is fitted exactly, and its residual is only rounding.
constexpr double least_freedom = 1e-10;

// If such a row carries more than this share of the arm's variance, the estimate rests on it. A
// mere outlier in a covariate carries less.
constexpr double least_sole_share = 1e-8;

bool has_uncertain_rows(const OddsPart& odds) {
  return (odds.fitted().variances.array() > certain_variance).any();
}

std::array<Index, 2> count_by_arm(const Values& arm) {
  const auto treated = static_cast<Index>(arm.sum());
  return {arm.size() - treated, treated};
}

// The norm, which is scaled first only if its square would overflow or lose digits.
double norm_of(const Vector& values) {
  const double norm = values.norm();
  return norm > 1e-100 && norm < infinity ? norm : values.stableNorm();
}

// Each group's share of a design's rows.
Vector group_shares(const Design& design) {
  Vector shares(design.groups());
  for (Index g = 0; g < design.groups(); ++g) shares[g] = static_cast<double>(design.size(g));
  return shares / std::max(1.0, shares.sum());
}

// Satterthwaite's degrees of freedom for a sum of independent estimates of variance.
class VarianceShares {
 public:
  void add(double variance, double inverse_df) {
    total_ += variance;
    squares_ += square(variance) * inverse_df;
  }

  // Leverages near 1 can take the approximation below 1, which no sum of squares has.
  [[nodiscard]] double df() const {
    return squares_ > 0 ? std::max(1.0, square(total_) / squares_) : infinity;
  }

 private:
  double total_ = 0;
  double squares_ = 0;
};

// The part of each row's influence on a contrast that comes from its residual in one regression.
class ResidualInfluences {
 public:
  // `by_covariates` and `by_arm` are the contrast's derivatives with respect to the regression's
  // coefficients. `by_residual` has those with respect to the residuals, if the contrast depends on
  // them directly.
  ResidualInfluences(const Design& design, const LeastSquares& fit, const Vector& residuals,
                     const Vector& by_covariates, double by_arm, const Vector& by_residual = {})
      : design_(&design), fit_(&fit) {
    Vector by_coefficient(design.coefficients());
    by_coefficient << by_covariates, by_arm;
    sensitivities_ = design.times(fit.solve(by_coefficient));
    if (by_residual.size() > 0) sensitivities_ += by_residual;
    values_ = sensitivities_.cwiseProduct(residuals);
  }

  // Applies the HC2 correction, and adds each arm's share of the variance for Satterthwaite's
  // formula. If all of an arm's rows have equal influence on the estimate, its degrees of freedom
  // are their number less the sum of their leverages. They are fewer if a few rows have most of the
  // influence. `variances` are the model's variances of the residuals, up to a factor.
  void correct(const Vector& variances, VarianceShares& shares) {
    const ArrayXd freedom = 1 - fit_->leverages().array();
    const ArrayXd inflation = (freedom > least_freedom).select(freedom.inverse(), 0.0);
    values_.array() *= inflation.sqrt();
    const auto arm = design_->columns.rightCols<1>().array();
    const ArrayXd bearing = sensitivities_.array().abs() * variances.array().sqrt();
    for (const double side : {0.0, 1.0}) {
      const ArrayXd own = (arm == side && inflation > 0).select(bearing, 0.0);
      if (own.sum() == 0) continue;
      shares.add((arm == side).select(values_.array().square(), 0.0).sum(),
                 ((own / own.sum()).square() * inflation).sum());
    }
  }

  [[nodiscard]] const Vector& values() const { return values_; }

 private:
  const Design* design_;
  const LeastSquares* fit_;
  Vector sensitivities_;  // Each row's influence for a residual of 1.
  Vector values_;
};

}  // namespace

// A contrast's first-order dependence on the rows that it averages and on their predictions, in
// units of 2^exponent. A regression that it does not depend on has empty vectors.
struct Standardisation::Gradient {
  Vector averaging;
  std::array<Vector, 2> by_value;      // For each arm, and each row of the trial.
  std::array<Vector, 2> by_predictor;  // The same.
  int exponent = 0;
  Vector by_residual{};  // For each row's logistic residual, if the contrast is augmented.
};

Standardisation::Standardisation(const MeanPart& mean, const OddsPart& odds,
                                 const Design& covariates, const Vector& arm, Indices survivors,
                                 double atom)
    : mean_(&mean),
      odds_(&odds),
      covariates_(&covariates),
      arm_(&arm),
      survivors_(std::move(survivors)),
      survivors_by_arm_(count_by_arm(gather(arm, survivors_))),
      atom_(atom),
      exponent_(atom == 0 ? mean.data().exponent
                          : std::max(mean.data().exponent, std::ilogb(atom))),
      unit_(std::ldexp(1.0, mean.data().exponent - exponent_)),
      odds_known_(odds.status() != status::not_converged &&
                  (odds.counts() || !has_uncertain_rows(odds))),
      fitted_(predict(mean.fit().solve(mean.design().transpose_times(mean.data().values)),
                      odds.fitted().predictor, odds.coefficient())) {}

Standardisation::Predictions Standardisation::predict(const Vector& coefficients,
                                                      const Vector& predictor,
                                                      double log_odds_ratio) const {
  ArrayXd survived = ArrayXd::Zero(arm_->size());
  for (const Index row : survivors_) survived[row] = 1;
  const Indices& fitted_rows = odds_->data().rows;
  const auto probabilities = [&](std::size_t side) -> ArrayXd {
    const Index observed = survivors_by_arm_.at(side);
    if (observed == 0) return ArrayXd::Zero(arm_->size());
    const auto switched =
        static_cast<double>(side) - odds_->design().columns.rightCols<1>().array();
    ArrayXd own = 1 / (1 + (-predictor.array() - switched * log_odds_ratio).exp());
    if (odds_->counts() && observed == count_by_arm(*arm_).at(side)) own.setOnes();
    // Rows that the logistic fit leaves out are separated, so their probability is what was
    // observed.
    ArrayXd result = survived;
    for (Index place = 0; const Index row : fitted_rows) result[row] = own[place++];
    return result;
  };
  const Index last = covariates_->coefficients();
  Predictions result{{probabilities(0), probabilities(1)},
                     {},
                     control_values(coefficients.head(last)),
                     coefficients[last],
                     odds_->status() == status::ok ? log_odds_ratio : odds_->estimate()};
  result.residuals = survived - (in_arm(0) * result.observed[0] + in_arm(1) * result.observed[1]);
  return result;
}

// A group, such as a site, in which no survivor has a value has no coefficient of its own. That
// matters only if it has lost survivors. It then takes the average of the other groups'
// coefficients, weighted by their numbers of values, which depends on no choice of reference level.
Vector Standardisation::control_values(Vector coefficients) const {
  const Design& known = mean_->design();
  if (has_lost()) {
    const double average = group_shares(known).dot(coefficients.head(known.groups()));
    for (Index g = 0; g < known.groups(); ++g) {
      if (known.size(g) == 0) coefficients[g] = average;
    }
  }
  return covariates_->times(coefficients);
}

// The transpose of `control_values`: from derivatives by the rows' values to those by coefficients.
Vector Standardisation::by_coefficient(const Vector& by_value) const {
  const Design& known = mean_->design();
  Vector result = covariates_->transpose_times(by_value);
  if (has_lost()) {
    double borrowed = 0;
    for (Index g = 0; g < known.groups(); ++g) {
      if (known.size(g) == 0) borrowed += result[g];
    }
    result.head(known.groups()) += borrowed * group_shares(known);
  }
  return result;
}

template <class Weights>
ArmMeans Standardisation::average(Measure measure, const Predictions& predictions,
                                  const Weights& weights) const {
  const MeanData& data = mean_->data();
  const auto mean = [&, total = weights.sum()](const auto& values) {
    return (weights.array() * values).sum() / total;
  };
  const ArrayXd& control = predictions.observed[0];
  const ArrayXd& treated = predictions.observed[1];
  const ArrayXd& value = predictions.control_value;
  const double effect = predictions.effect;
  switch (measure) {
    case Measure::observed_mean: {
      if (mean_->fit().last_norm() == 0) break;
      const Vector own = gather(weights, survivors_);
      const double base = data.centre + own.dot(gather(value.matrix(), survivors_)) / own.sum();
      return {std::ldexp(base, data.exponent), std::ldexp(base + effect, data.exponent),
              std::ldexp(effect, data.exponent)};
    }
    case Measure::log_odds:
      return {.difference = predictions.log_odds_ratio};
    case Measure::atom_risk:
      if (!odds_known_) break;
      return {mean(1 - control), mean(1 - treated), mean(control - treated)};
    case Measure::combined_mean: {
      if (!odds_known_) break;
      // Survivors who are all lost leave their arm's mean unknown.
      const auto known = count_by_arm(mean_->design().columns.rightCols<1>());
      if ((known[0] == 0 && survivors_by_arm_[0] > 0) ||
          (known[1] == 0 && survivors_by_arm_[1] > 0)) {
        break;
      }
      const auto augmentation = [&](std::size_t side) {
        const auto own = weights.array() * in_arm(side);
        return (own * (predictions.residuals * value)).sum() / own.sum();
      };
      const std::array added{augmentation(0), augmentation(1)};
      const auto combined = [&](std::size_t side, double gain) {
        const ArrayXd& observed = predictions.observed.at(side);
        const double survivors = mean(observed * (value + (data.centre + gain))) + added.at(side);
        return std::ldexp(survivors, data.exponent) + mean(1 - observed) * atom_;
      };
      // The terms are ordered so that an atom far from the values cancels exactly.
      const double difference =
          mean((treated - control) * above_atom(value) + treated * (unit_ * effect)) +
          unit_ * (added[1] - added[0]);
      return {combined(0, 0), combined(1, effect), std::ldexp(difference, exponent_)};
    }
  }
  return {};
}

ArmMeans Standardisation::average(Measure measure) const {
  return averages_.at(static_cast<std::size_t>(measure)).get([&] {
    return average(measure, fitted_, Vector::Ones(arm_->size()));
  });
}

double Standardisation::estimate(Contrast contrast) const {
  if (contrast == Contrast::mean_diff) return mean_->estimate();  // It has more digits.
  const ContrastRow& row = row_of(contrast);
  return row.compare(average(row.measure));
}

// Positive weights change neither which rows are separated nor which columns are aliased.
Draw Standardisation::weighted(const Vector& weights) const {
  const MeanData& data = mean_->data();
  const Vector own = gather(weights, data.rows);
  const Vector coefficients =
      LeastSquares(mean_->design(), own.cwiseSqrt(), alias_tolerance)
          .solve(mean_->design().transpose_times(own.cwiseProduct(data.values)));

  Vector predictor = odds_->fitted().predictor;
  double log_odds_ratio = odds_->coefficient();
  bool converged = true;
  if (odds_known_ && odds_->counts()) {
    const Vector& signs = odds_->data().signs;
    const Vector mixed = gather(weights, odds_->data().rows);
    LogisticFit fit = fit_logistic(odds_->design(), signs, predictor, mixed);
    predictor = std::move(fit.point.predictor);
    log_odds_ratio += fit.change[fit.change.size() - 1];
    converged = fit.converged;
  }
  const Predictions predictions = predict(coefficients, predictor, log_odds_ratio);
  return compare_all([&](Measure measure) {
    const bool found = converged || measure == Measure::observed_mean;
    return found ? average(measure, predictions, weights) : ArmMeans{};
  });
}

bool Standardisation::varies(Measure measure) const {
  switch (measure) {
    case Measure::observed_mean: {
      // A row that is fitted exactly hides its own variance, so the arm must not rest on one.
      const ArrayXd freedom = 1 - mean_->fit().leverages().array();
      const auto share = mean_->fit().last_direction().array().square();
      return mean_->has_profile() && !(freedom <= least_freedom && share > least_sole_share).any();
    }
    case Measure::log_odds:
    case Measure::atom_risk:
      return odds_->counts() && has_uncertain_rows(*odds_);
    case Measure::combined_mean:
      break;
  }
  return true;
}

Standardisation::Gradient Standardisation::gradient(const ContrastRow& row) const {
  const MeanData& data = mean_->data();
  const Index rows = arm_->size();
  const bool of_observed = row.measure == Measure::observed_mean;
  const int outcome_exponent = of_observed ? data.exponent : exponent_;
  const int exponent = row.is_binary() ? 0 : outcome_exponent;

  // w0 and w1 are the contrast's derivatives by the control arm's and the treated arm's measure.
  double w0 = -1;
  double w1 = 1;
  if (row.is_ratio()) {
    const ArmMeans means = average(row.measure);
    w0 /= std::ldexp(means.control, -exponent);
    w1 /= std::ldexp(means.treated, -exponent);
  }
  ArrayXd share = ArrayXd::Constant(rows, 1 / static_cast<double>(rows));
  if (of_observed) {
    share.setZero();
    for (const Index i : survivors_) share[i] = 1 / static_cast<double>(survivors_.size());
  }
  const ArrayXd& p0 = fitted_.observed[0];
  const ArrayXd& p1 = fitted_.observed[1];

  Gradient result{{}, {}, {}, row.is_ratio() ? 0 : exponent};
  ArrayXd term = ArrayXd::Zero(rows);  // Each row's own contrast, up to a constant.
  switch (row.measure) {
    case Measure::observed_mean:
      term = (w0 + w1) * fitted_.control_value;
      result.by_value = {w0 * share, w1 * share};
      break;
    case Measure::log_odds: {
      // Any one row's two predictors differ by the arm's coefficient.
      const Vector one_row = Vector::Unit(rows, odds_->data().rows.front());
      result.by_predictor = {w0 * one_row, w1 * one_row};
      break;
    }
    case Measure::atom_risk:
      term = -w0 * p0 - w1 * p1;
      result.by_predictor = {-w0 * share * p0 * (1 - p0), -w1 * share * p1 * (1 - p1)};
      break;
    case Measure::combined_mean: {
      const auto above = above_atom(fitted_.control_value);
      const double effect = unit_ * fitted_.effect;
      // The probabilities are centred, so that a distant atom cancels exactly if nobody has it.
      term = (w0 * (p0 - p0.mean()) + w1 * (p1 - p1.mean())) * above + w1 * effect * p1 +
             (w0 * p0.mean() + w1 * p1.mean()) * unit_ * fitted_.control_value;
      result.by_value = {w0 * unit_ * share * p0, w1 * unit_ * share * p1};
      result.by_predictor = {w0 * share * p0 * (1 - p0) * above,
                             w1 * share * p1 * (1 - p1) * (above + effect)};
      break;
    }
  }
  result.averaging = share * (term - (share * term).sum());
  if (row.measure == Measure::combined_mean) augment(result, {w0, w1});
  return result;
}

// Adds the gradient of the augmentation, which is each arm's mean of (A - p) m. `by_arm_mean` has
// the contrast's derivatives with respect to the two arms' combined means.
void Standardisation::augment(Gradient& gradient, const std::array<double, 2>& by_arm_mean) const {
  const ArrayXd& residuals = fitted_.residuals;
  const ArrayXd& value = fitted_.control_value;
  gradient.by_residual = Vector::Zero(arm_->size());
  for (const std::size_t side : {0U, 1U}) {
    const ArrayXd& p = fitted_.observed.at(side);
    const auto share = in_arm(side) * (1 / in_arm(side).sum());
    const ArrayXd weight = by_arm_mean.at(side) * unit_ * share;
    gradient.averaging.array() -= weight * (share * residuals * value).sum();
    gradient.by_residual.array() += weight * value;
    gradient.by_value.at(side).array() += weight * residuals;
    gradient.by_predictor.at(side).array() -= weight * value * p * (1 - p);
  }
}

Wald Standardisation::wald(Contrast contrast, bool small_sample) const {
  const ContrastRow& row = row_of(contrast);
  const double value = estimate(contrast);
  if (!std::isfinite(value)) return {.standard_error = std::abs(value)};
  if (!varies(row.measure)) return {};

  Gradient slope = gradient(row);
  Vector influences = std::move(slope.averaging);
  VarianceShares shares;
  shares.add(influences.squaredNorm(), 1 / static_cast<double>(influences.size() - 1));
  const auto add = [&](ResidualInfluences part, const Indices& rows, const Vector& variances) {
    if (small_sample) part.correct(variances, shares);
    for (Index place = 0; const Index row : rows) influences[row] += part.values()[place++];
  };
  if (slope.by_value[0].size() > 0) {
    add({mean_->design(), mean_->fit(), mean_->residuals(),
         by_coefficient(slope.by_value[0] + slope.by_value[1]), slope.by_value[1].sum()},
        mean_->data().rows, Vector::Ones(mean_->design().rows()));
  }
  if (slope.by_predictor[0].size() > 0 && odds_->counts()) {
    const Indices& rows = odds_->data().rows;
    const LogisticPoint& point = odds_->fitted();
    const Vector treated = gather(slope.by_predictor[1], rows);
    const Vector both = gather(slope.by_predictor[0], rows) + treated;
    add({odds_->design(), odds_->information(), point.residuals,
         odds_->data().design.transpose_times(both), treated.sum(),
         slope.by_residual.size() > 0 ? gather(slope.by_residual, rows) : Vector()},
        rows, point.variances);
  }
  const double standard_error = std::ldexp(norm_of(influences), slope.exponent);
  if (standard_error == 0) return {};
  return {standard_error, small_sample && !row.is_binary() ? shares.df() : infinity};
}

Wald Standardisation::sandwich(Contrast contrast) const {
  return errors_[0].at(static_cast<std::size_t>(contrast)).get([&] {
    return wald(contrast, false);
  });
}

Wald Standardisation::small_sample(Contrast contrast) const {
  return errors_[1].at(static_cast<std::size_t>(contrast)).get([&] {
    return wald(contrast, true);
  });
}

}  // namespace trunccomp::adjusted
