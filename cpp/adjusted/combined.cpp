#include "adjusted/combined.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace trunccomp::adjusted {
namespace {

// Separation leaves a fitted probability this close to its limit, or closer.
constexpr double certain_variance = 1e-9;

// Every row's probability of being observed, had it been in the given arm.
Vector probabilities(const MeanPart& mean, const OddsPart& odds, const Vector& arm, double given) {
  Vector result = Vector::Zero(arm.size());
  const auto observed_arms = mean.design().columns.rightCols<1>().array();
  const Index observed = (observed_arms == given).count();
  if (observed == 0) return result;
  const bool no_atoms = observed == (arm.array() == given).count();
  // This is the limit for the rows that the logistic fit leaves out.
  for (const Index row : mean.data().rows) result[row] = 1;
  Index place = 0;
  for (const Index row : odds.data().rows) {
    const double predictor =
        odds.fitted().predictor[place++] + (given - arm[row]) * odds.coefficient();
    result[row] = no_atoms && odds.counts() ? 1 : 1 / (1 + std::exp(-predictor));
  }
  return result;
}

// Each row's effect, through a fit's coefficients, on sum_i of by_arm[0]_i * x_i(0)'b and
// by_arm[1]_i * x_i(1)'b, for a residual of 1. x_i(r) is row i of `covariates` with the arm r.
Vector sensitivities(const Design& design, const LeastSquares& fit, const Design& covariates,
                     const std::array<Vector, 2>& by_arm) {
  Vector gradient(design.coefficients());
  gradient << covariates.transpose_times(by_arm[0] + by_arm[1]), by_arm[1].sum();
  return design.times(fit.solve(gradient));
}

}  // namespace

Combined combined_difference(const MeanPart& mean, const OddsPart& odds, const Design& covariates,
                             const Vector& arm, double atom) {
  const bool odds_unknown =
      !odds.counts() && (odds.fitted().variances.array() > certain_variance).any();
  if (odds_unknown || odds.status() == status::not_converged) return {};
  const MeanData& data = mean.data();

  // Outcomes and atom share one scale here, so that their difference cannot overflow.
  int exponent = data.exponent;
  if (atom != 0) exponent = std::max(exponent, std::ilogb(atom));
  const double unit = std::ldexp(1.0, data.exponent - exponent);
  const Vector coefficients = unit * mean.fit().solve(mean.design().transpose_times(data.values));
  const double effect = coefficients[covariates.coefficients()];
  const Eigen::ArrayXd control_mean =
      covariates.times(coefficients.head(covariates.coefficients())).array() +
      (unit * data.centre - std::ldexp(atom, -exponent));
  const Eigen::ArrayXd control = probabilities(mean, odds, arm, 0);
  const Eigen::ArrayXd treated = probabilities(mean, odds, arm, 1);

  Vector influences = (treated - control) * control_mean + treated * effect;
  const double estimate = influences.mean();
  influences.array() -= estimate;

  const Vector through_means =
      sensitivities(mean.design(), mean.fit(), covariates, {-control, treated});
  influences(data.rows) += unit * through_means.cwiseProduct(mean.residuals());

  if (odds.counts()) {
    const Indices& rows = odds.data().rows;
    const Vector through_odds = sensitivities(
        odds.design(), information(odds.design(), odds.fitted().variances), odds.data().design,
        {gather(-control * (1 - control) * control_mean, rows),
         gather(treated * (1 - treated) * (control_mean + effect), rows)});
    influences(rows) += through_odds.cwiseProduct(odds.fitted().residuals);
  }
  const double standard_error = influences.norm() / static_cast<double>(arm.size());
  return {std::ldexp(estimate, exponent), std::ldexp(standard_error, exponent)};
}

}  // namespace trunccomp::adjusted
