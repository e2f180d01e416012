#include "answers/heterogeneity.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "answers/common_effect.hpp"
#include "answers/common_step.hpp"
#include "answers/kinds.hpp"
#include "answers/score.hpp"
#include "clusters/heterogeneity.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// A standardised risk difference of ±1 is known to within this.
constexpr double risk_rounding = 1e-9;

Share share_by_wald(const Model& model, Contrast contrast) {
  const double size = std::abs(model.estimate(contrast));
  const double error = model.wald(contrast).standard_error;
  if (std::isfinite(size) && error > 0 && error < infinity) return Share::compared;
  const double limit = contrast == Contrast::atom_risk_diff ? 1 - risk_rounding : infinity;
  return size >= limit ? Share::at_limit : Share::left_out;
}

double cochrans_q(const ComparedSubgroups& compared) {
  const auto& [contrast, models] = compared;
  std::vector<std::pair<double, double>> found;
  for (const Model* model : models) {
    found.emplace_back(model->estimate(contrast), model->wald(contrast).standard_error);
  }
  const double least_error = std::ranges::min(found, {}, &std::pair<double, double>::second).second;
  double weights = 0;
  double sum = 0;
  for (const auto& [estimate, error] : found) {
    weights += square(least_error / error);
    sum += square(least_error / error) * estimate;
  }
  double q = 0;
  for (const auto& [estimate, error] : found) q += square((estimate - sum / weights) / error);
  return q;
}

// With few deaths in a subgroup, the likelihood ratio for the risks is too large, and Wald's errors
// too small. Pearson's χ², which is the score statistic, keeps its level.
bool takes_score(const Model& model, Contrast contrast) {
  return model.is_calibrated() && row_of(contrast).is_risk();
}

std::unique_ptr<Profile> profile_to_sum(const Model& model, Contrast contrast) {
  return takes_score(model, contrast) ? score_of(model, contrast).profile : model.profile(contrast);
}

double least_sum_of_profiles(const ComparedSubgroups& compared, bool& is_bound) {
  const auto& [contrast, models] = compared;
  std::vector<std::unique_ptr<Profile>> profiles;
  for (const Model* model : models) profiles.push_back(profile_to_sum(*model, contrast));
  if (!profiles.front()->has_steps()) return common_effect_statistic(profiles);

  const LeastSum least = least_sum_of_steps(profiles);
  for (std::size_t i = 0; i < models.size() && !std::isnan(least.value); ++i) {
    is_bound |= models[i]
                    ->count_permutations(contrast, least.value, 0)
                    .value_or(PermutationCount{})
                    .is_bound();
  }
  return least.statistic;
}

// The χ² value that has the p-value of the jackknife's F test.
double between_clusters(std::span<const ComparedSubgroups> compared) {
  const auto [statistic, df, error_df] = cluster_heterogeneity(compared);
  const double denominator = error_df - df + 1;
  const Tail tail = f_tail(statistic * denominator / (error_df * df), df, denominator);
  return chi_squared_with(tail.log_pvalue, df);
}

}  // namespace

HeterogeneityAnswer heterogeneity_of(std::span<const Model* const> subgroups,
                                     std::span<const Contrast> tested) {
  bool is_clustered = false;
  bool by_wald = false;
  for (const Model* model : subgroups) {
    is_clustered |= model->is_clustered();
    for (const Contrast contrast : tested) {
      const Kind kind = takes_score(*model, contrast) ? Kind::score : Kind::profile;
      by_wald |= is_clustered || refusal(*model, contrast, kind) != Reason::none;
    }
  }

  HeterogeneityAnswer answer;
  std::vector<ComparedSubgroups> compared;
  for (const Contrast contrast : tested) {
    std::vector<Share>& shares = answer.shares.emplace_back();
    std::vector<const Model*> models;
    for (const Model* subgroup : subgroups) {
      const Model& model = *subgroup;
      const auto by_profile = [&] {
        return profile_to_sum(model, contrast) ? Share::compared : Share::left_out;
      };
      shares.push_back(by_wald ? share_by_wald(model, contrast) : by_profile());
      if (shares.back() == Share::compared) models.push_back(&model);
    }
    if (std::ranges::count(shares, Share::at_limit) > 0) {
      const auto is_known = [](const Model* model) { return model->status() != status::missing; };
      answer.df = static_cast<int>(std::ranges::count_if(subgroups, is_known)) - 1;
      return answer;
    }
    if (models.size() < 2) continue;
    answer.df += static_cast<int>(models.size()) - 1;
    compared.emplace_back(contrast, std::move(models));
  }
  if (answer.df == 0) return answer;

  answer.statistic = is_clustered ? between_clusters(compared) : 0;
  for (std::size_t i = 0; i < compared.size() && !is_clustered; ++i) {
    answer.statistic += by_wald ? cochrans_q(compared[i])
                                : least_sum_of_profiles(compared[i], answer.pvalue_is_bound);
  }
  answer.tail = chi_squared_tail(answer.statistic, answer.df);
  return answer;
}

}  // namespace trunccomp
