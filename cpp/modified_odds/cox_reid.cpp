#include "modified_odds/cox_reid.hpp"

#include <cmath>
#include <utility>

#include "adjusted/odds_part.hpp"
#include "regression/row_layout.hpp"
#include "support/arithmetic.hpp"
#include "two_sample/logistic.hpp"

namespace trunccomp::adjusted {

CoxReidLikelihood::CoxReidLikelihood(const Design& covariates, const Vector& survived,
                                     const Vector& arm) {
  const OddsData data(covariates, survived);
  const Indices kept = data.unseparated();
  const Design part = data.design.subset(kept);
  design_ = LeastSquares(part, Vector::Ones(part.rows()), alias_tolerance).orthonormalised(part);
  signs_ = gather(data.signs, kept);
  arm_ = gather(gather(arm, data.rows), kept);
  null_predictor_ = gather(data.null.point.predictor, kept);
}

HeldFit CoxReidLikelihood::hold(double value, const Vector& predictor) const {
  const LogisticFit fit = fit_logistic(design_, signs_, predictor);
  if (!fit.converged) return {value, {}, {}};
  const LogisticPoint& point = fit.point;
  const LeastSquares weighted(design_, point.variances.cwiseSqrt(), 0);
  const Vector overlap = design_.transpose_times(point.variances.cwiseProduct(arm_));
  Vector tangent = arm_ - design_.times(weighted.solve(overlap));
  // The determinant's logarithm moves by the leverages times d log V = (1 - 2π) dη.
  const Eigen::ArrayXd skews = 2 * point.residuals.array() - signs_.array();
  const double change = (weighted.leverages().array() * skews * tangent.array()).sum();
  const double slope = -2 * point.residuals.dot(tangent) - change;
  return {value, point.predictor, std::move(tangent), point.deviance - weighted.log_determinant(),
          slope};
}

HeldFit CoxReidOfTable::hold(double value, const Vector& /*predictor*/) const {
  // The fit keeps the number of survivors, so the control arm's odds t solve a t² + b t = c.
  const double ratio = std::exp(value);
  const double c = table_.survivors();
  const double a = ratio * table_.atoms();
  const double b = table_.control.patients() - c + ratio * (table_.treated.patients() - c);
  const double root = std::sqrt(square(b) + 4 * a * c);
  const double control = b > 0 ? 2 * c / (b + root) : (root - b) / (2 * a);
  const double treated = ratio * control;

  // Z'VZ is the sum of the two arms' binomial variances.
  const double first = table_.control.patients() * control / square(1 + control);
  const double second = table_.treated.patients() * treated / square(1 + treated);
  const double risk_difference = 1 / (1 + treated) - 1 / (1 + control);
  const double change = 2 * risk_difference * first * second / square(first + second);
  const Point plain = LogisticProfile(table_).at(value);
  return {value, {}, {}, plain.statistic - std::log(first + second), plain.slope - change};
}

}  // namespace trunccomp::adjusted
