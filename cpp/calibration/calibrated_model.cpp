#include "calibration/calibrated_model.hpp"

#include <cmath>
#include <utility>
#include <valarray>
#include <vector>

#include "calibration/permuted_profile.hpp"
#include "two_sample/two_sample_model.hpp"

namespace trunccomp {

CalibratedModel::CalibratedModel(const Model& plain, Method method,
                                 const adjusted::TrialView& trial, const PermutationPlan& plan,
                                 std::size_t workers)
    : plain_(&plain), workers_(workers) {
  if (plain.profile(Contrast::mean_diff)) mean_.emplace(method, trial, plan);
  if (const auto odds = plain.profile(Contrast::log_odds_ratio)) {
    odds_.emplace(trial, odds->estimate());
  }
  if (!trial.covariates.empty() || !plain.profile(Contrast::combined_diff)) return;

  // With atoms among the values no normal model holds, so either method takes the studentised W1.
  const std::size_t patients = trial.outcome.size();
  std::vector<double> outcomes(patients);
  for (std::size_t i = 0; i < patients; ++i) {
    outcomes[i] = trial.observed[i] ? trial.outcome[i] : trial.atom;
  }
  all_observed_ = std::make_unique<TwoSampleModel>(Method::splrt, outcomes, Labels(patients, 1),
                                                   plain.labels(), trial.atom);
  if (!all_observed_->profile(Contrast::mean_diff)) return;
  const std::valarray<bool> everyone(true, patients);
  combined_.emplace(Method::splrt,
                    adjusted::TrialView{outcomes, {&everyone[0], patients}, trial.treated, {}},
                    plan);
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
