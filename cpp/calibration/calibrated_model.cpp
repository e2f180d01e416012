#include "calibration/calibrated_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "models/factory.hpp"

namespace trunccomp {
namespace {

// How many arms have values that are all the same. It is 0 unless each arm has two or more.
std::ptrdiff_t tied_arms(const TrialView& trial) {
  std::array<std::vector<double>, 2> arms;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    if (trial.has_value(row)) arms.at(trial.treated[row] ? 1 : 0).push_back(trial.outcome[row]);
  }
  const auto all_tie = [](const std::vector<double>& values) {
    return std::ranges::count(values, values.front()) == std::ssize(values);
  };
  return std::min(arms[0].size(), arms[1].size()) < 2 ? 0 : std::ranges::count_if(arms, all_tie);
}

}  // namespace

double CalibratedTest::standard_error() const {
  if (std::isnan(test.statistic())) return not_a_number;
  if (count.tried == 0) return 0;
  if (test.df < 2) return count.standard_error();
  // This is the density of χ²₂ at the sum, over that of χ²₁ at the mean part.
  const double rate = std::sqrt(pi * test.statistic_mean / 2) * std::exp(-test.statistic_odds / 2);
  return rate * count.standard_error();
}

CalibratedModel::CalibratedModel(const Model& plain, const PermutationPlan& plan,
                                 std::size_t workers, AssignmentCache* shared_cache,
                                 Remedies allowed)
    : Model(plain),
      plain_(&plain),
      workers_(workers),
      strata_(plan.strata.begin(), plan.strata.end()),
      plan_{strata_, plan.resamples, plan.seed},
      cache_(shared_cache != nullptr ? shared_cache : &own_cache_.emplace()),
      allowed_(plain.status() == status::missing ? Remedies{false, false} : allowed),
      mean_(permute_mean(plain, nullptr)) {
  if (!mean_ && allowed_.tied_arm && tied_arms(trial()) == 2) {
    // If both arms have the same value, the means have nothing to say.
    if (tied_arms_.emplace(trial(), plan_, *cache_).estimate() == 0) tied_arms_.reset();
  }
  used_.tied_arm = tied_arms_ || (mean_ && mean_->owned);
  const FourfoldTable table = table_of(trial());
  used_.few_events = allowed_.few_events && table.has_few_events();
  if (const auto odds = plain.profile(Contrast::log_odds_ratio)) {
    odds_.emplace(trial(), table, odds->estimate(), used_.few_events);
  }
}

std::unique_ptr<CalibratedModel::PermutedMean> CalibratedModel::permute_mean(
    const Model& model, std::unique_ptr<Model> owned) const {
  const Model* source = &model;
  if (!model.profile(Contrast::mean_diff)) {
    if (!allowed_.tied_arm || model.method() == Method::lrt || tied_arms(model.trial()) == 0) {
      return nullptr;
    }
    owned = make_model(Method::lrt, model.trial());
    source = owned.get();
    if (!source->profile(Contrast::mean_diff)) return nullptr;
  }
  // NOLINTNEXTLINE(modernize-make-unique): the permutations can be neither copied nor moved.
  return std::unique_ptr<PermutedMean>(new PermutedMean{
      std::move(owned), source, {source->method(), source->trial(), plan_, *cache_}});
}

// The combined difference is the difference in means of a trial in which all are observed. With
// atoms among the values no normal model holds, so either method takes the studentised W1.
const CalibratedModel::PermutedMean* CalibratedModel::combined() const {
  const std::scoped_lock lock(mutex_);
  if (combined_) return combined_->get();
  if (!plain_->profile(Contrast::combined_diff)) return nullptr;
  Trial all(trial());
  for (std::size_t row = 0; row < all.outcome.size(); ++row) {
    if (!all.observed[row]) all.outcome[row] = all.atom;
  }
  all.observed = true;
  auto model = make_model(Method::splrt, all.view());
  const Model& fitted = *model;
  return combined_.emplace(permute_mean(fitted, std::move(model))).get();
}

std::uint64_t CalibratedModel::assignments() const {
  if (tied_arms_) return tied_arms_->assignments();
  return mean_ ? mean_->permutations.size() : 0;
}

bool CalibratedModel::is_exhaustive() const {
  const auto mean = permuted_profile(Contrast::mean_diff);
  return mean && mean->exhaustive();
}

std::uint64_t CalibratedModel::solved() const {
  const std::scoped_lock lock(mutex_);
  return (mean_ ? mean_->permutations.solved() : 0) +
         (combined_ && *combined_ ? (*combined_)->permutations.solved() : 0);
}

Status CalibratedModel::status() const {
  return plain_->status() & ~(used_.tied_arm ? status::few_observed : status::ok);
}

Test CalibratedModel::without_mean(double log_odds_ratio) const {
  Test result = plain_->test();
  result.status = status();
  if (used_.tied_arm) ++result.df;
  if (odds_) result.statistic_odds = odds_->profile()->at(log_odds_ratio).statistic;
  return result;
}

CalibratedTest CalibratedModel::counted_test(Null null, std::uint64_t stop_after) const {
  const bool is_kept = null.mean_diff == 0 && null.log_odds_ratio == 0 && stop_after == 0;
  if (const std::scoped_lock lock(mutex_); is_kept && of_no_effect_) return *of_no_effect_;

  CalibratedTest result{without_mean(null.log_odds_ratio), {}};
  if (const auto mean = permuted_profile(Contrast::mean_diff)) {
    // An enumeration is in no random order, so it cannot stop early.
    const bool may_stop = stop_after > 0 && !mean->exhaustive();
    result.count = mean->count_at(null.mean_diff, 0, {may_stop ? stop_after : Stopping::never});
    // A test that stopped has Besag and Clifford's p-value.
    const bool has_stopped = may_stop && result.count.extreme == stop_after;
    const double stopped =
        static_cast<double>(stop_after) / static_cast<double>(result.count.tried);
    result.test.statistic_mean = statistic_with(has_stopped ? stopped : result.count.pvalue());
  }
  if (std::isnan(result.test.statistic()) && result.test.df > 0)
    result.test.status |= status::not_converged;
  if (const std::scoped_lock lock(mutex_); is_kept) of_no_effect_ = result;
  return result;
}

Reach CalibratedModel::reaches(const Thresholds& thresholds) const {
  const Test others = without_mean(0);
  const double threshold = thresholds.at(static_cast<std::size_t>(others.df));
  const auto mean = permuted_profile(Contrast::mean_diff);
  if (!mean || std::isnan(others.statistic_odds)) return reach_of(others.statistic(), threshold);
  return mean->reaches(0, threshold - others.statistic_odds);
}

std::optional<PermutationCount> CalibratedModel::count_permutations(Contrast contrast, double value,
                                                                    int side) const {
  const auto mean = permuted_profile(contrast);
  return mean ? std::optional(mean->count_at(value, side, {})) : std::nullopt;
}

double CalibratedModel::estimate(Contrast contrast) const {
  if (contrast == Contrast::log_odds_ratio && odds_) return odds_->profile()->estimate();
  if (contrast == Contrast::mean_diff && tied_arms_) return tied_arms_->estimate();
  return plain_->estimate(contrast);
}

std::unique_ptr<CountedProfile> CalibratedModel::permuted_profile(Contrast contrast) const {
  if (contrast == Contrast::mean_diff && tied_arms_)
    return std::make_unique<TiedArmsProfile>(*tied_arms_);
  const PermutedMean* mean = contrast == Contrast::combined_diff ? combined() : nullptr;
  if (contrast == Contrast::mean_diff) mean = mean_.get();
  if (mean == nullptr) return nullptr;
  return std::make_unique<PermutedProfile>(mean->permutations, *mean->model, workers_);
}

std::unique_ptr<Profile> CalibratedModel::profile(Contrast contrast) const {
  if (contrast == Contrast::mean_diff || contrast == Contrast::combined_diff)
    return permuted_profile(contrast);
  if (contrast == Contrast::log_odds_ratio) return odds_ ? odds_->profile() : nullptr;
  // The risks' profiles are binomial, with one nuisance parameter and no outcome to be skewed.
  return plain_->profile(contrast);
}

// A part without a profile is 0 as a rule, but in a trial with a missing value it is NaN.
void CalibratedModel::curve(Contrast contrast, std::span<const double> values,
                            std::span<double> statistics) const {
  if (plain_->status() == status::missing) {
    plain_->curve(contrast, values, statistics);
  } else {
    Model::curve(contrast, values, statistics);
  }
}

Wald CalibratedModel::small_sample_wald(Contrast contrast) const {
  // The odds ratio has an estimate of its own, and so its own curvature.
  if (contrast == Contrast::log_odds_ratio) return wald_from(profile(contrast));
  const bool is_of_tied_values =
      used_.tied_arm && mean_ && row_of(contrast).measure == Measure::observed_mean;
  return (is_of_tied_values ? mean_->model : plain_)->small_sample_wald(contrast);
}

}  // namespace trunccomp
