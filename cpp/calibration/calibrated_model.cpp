#include "calibration/calibrated_model.hpp"

#include <cmath>
#include <utility>
#include <vector>

#include "calibration/permuted_profile.hpp"
#include "models/factory.hpp"

namespace trunccomp {

CalibratedModel::CalibratedModel(const Model& plain, const PermutationPlan& plan,
                                 std::size_t workers)
    : Model(plain), plain_(&plain), workers_(workers) {
  const TrialView trial = plain.trial();
  if (plain.profile(Contrast::mean_diff)) mean_.emplace(plain.method(), trial, plan);
  if (const auto odds = plain.profile(Contrast::log_odds_ratio)) {
    odds_.emplace(trial, odds->estimate());
  }
  if (!plain.profile(Contrast::combined_diff)) return;

  // With atoms among the values no normal model holds, so either method takes the studentised W1.
  Trial combined(trial);
  for (std::size_t i = 0; i < trial.patients(); ++i) {
    if (!trial.observed[i]) combined.outcome[i] = trial.atom;
  }
  combined.observed = true;
  all_observed_ = make_model(Method::splrt, combined.view());
  if (all_observed_->profile(Contrast::mean_diff))
    combined_.emplace(Method::splrt, combined.view(), plan);
}

CalibratedTest CalibratedModel::counted_test() const {
  CalibratedTest result{plain_->test(), {}};
  if (mean_) {
    const PermutedProfile mean(*mean_, plain_->profile(Contrast::mean_diff), workers_);
    result.count = mean.count_at(0);
    result.test.statistic_mean = mean.statistic(result.count);
  }
  if (odds_) result.test.statistic_odds = odds_->profile()->at(0).statistic;
  if (std::isnan(result.test.statistic())) result.test.status |= status::not_converged;
  return result;
}

double CalibratedModel::estimate(Contrast contrast) const {
  if (contrast == Contrast::log_odds_ratio && odds_) return odds_->profile()->estimate();
  return plain_->estimate(contrast);
}

std::unique_ptr<Profile> CalibratedModel::profile(Contrast contrast) const {
  const auto permuted = [&](const std::optional<Shuffles>& shuffles, const Model* source) {
    return shuffles ? std::make_unique<PermutedProfile>(
                          *shuffles, source->profile(Contrast::mean_diff), workers_)
                    : nullptr;
  };
  switch (contrast) {
    case Contrast::mean_diff:
      return permuted(mean_, plain_);
    case Contrast::log_odds_ratio:
      return odds_ ? odds_->profile() : nullptr;
    case Contrast::combined_diff:
      return permuted(combined_, all_observed_.get());
    case Contrast::atom_risk_diff:
    case Contrast::log_atom_risk_ratio:
    case Contrast::log_mean_ratio:
    case Contrast::log_combined_ratio:
      break;
  }
  // The risks' profiles are binomial, with one nuisance parameter and no outcome to be skewed.
  return plain_->profile(contrast);
}

Wald CalibratedModel::small_sample_wald(Contrast contrast) const {
  // The odds ratio has an estimate of its own, and so its own curvature.
  if (contrast == Contrast::log_odds_ratio) return wald_from(profile(contrast));
  return plain_->small_sample_wald(contrast);
}

}  // namespace trunccomp
