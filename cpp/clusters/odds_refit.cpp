#include "clusters/odds_refit.hpp"

#include <cmath>

namespace trunccomp::adjusted {

OddsRefitter::OddsRefitter(const Regressions& whole, const Indices& cluster, Index clusters)
    : odds_(&whole.odds),
      mean_covariates_(whole.mean_covariates.subset(whole.odds.data().rows)),
      rows_(mean_covariates_, cluster, clusters),
      solver_(whole.odds.design(), whole.odds.data().signs) {}

// Leaves out the rows that the cluster has in one group. If the group's other rows are all atoms or
// all survivors, they are separated and are left out too. Otherwise the group's intercept will move
// far more than any other coefficient, so its starting value is corrected first.
void OddsRefitter::leave_out(const ClusterRows::Cell& cell) {
  const Design& design = odds_->design();
  for (const Index row : rows_.rows(cell)) signs_[row] = 0;
  auto signs = design.within(cell.group, signs_);
  const auto rest = static_cast<double>(design.size(cell.group) - cell.size);
  const double survivors = (rest + signs.sum()) / 2;
  if (survivors == 0 || survivors == rest) {
    signs.setZero();
    return;
  }
  const double expected =
      survivors - signs.cwiseAbs().dot(design.within(cell.group, odds_->fitted().residuals));
  const double step = std::log(survivors / (rest - survivors) * (rest - expected) / expected);
  if (std::isfinite(step)) design.within(cell.group, start_).array() += step;
}

std::optional<OddsRefit> OddsRefitter::without(Index g, const Vector& mean_coefficients) {
  signs_ = odds_->data().signs;
  start_ = odds_->fitted().predictor;
  for (const auto& cell : rows_.cells(g)) leave_out(cell);
  solver_.set_signs(signs_);
  solver_.start_at(start_);
  solver_.minimise();
  if (!solver_.has_minimum() || !(solver_.least_information() > least_refit_information)) {
    return std::nullopt;
  }
  solver_.residuals(residuals_);

  OddsRefit refit{odds_->coefficient() + solver_.last_change()};
  const auto treated = odds_->design().columns.rightCols<1>().array();
  const auto residuals = residuals_.array();
  const auto observed = signs_.array().max(0.0);
  // The other arm multiplies a row's odds by this ratio.
  const auto ratio =
      treated * std::exp(-refit.log_odds_ratio) + (1 - treated) * std::exp(refit.log_odds_ratio);
  const auto scaled = (observed - residuals) * ratio;
  swapped_ = scaled / (scaled + ((1 - observed) + residuals)) - observed;

  const Vector values =
      mean_covariates_.times(mean_coefficients.head(mean_covariates_.coefficients()));
  const auto by_arm = [&](const auto& excess) -> std::array<OddsRefit::Excess, 2> {
    const OddsRefit::Excess second{(excess * treated).sum(),
                                   (excess * treated * values.array()).sum()};
    return {{{excess.sum() - second.survivors, (excess * values.array()).sum() - second.values},
             second}};
  };
  refit.as_treated = by_arm(-residuals);
  refit.swapped = by_arm(swapped_);
  return refit;
}

}  // namespace trunccomp::adjusted
