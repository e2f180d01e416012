#include "answers/one_contrast.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "answers/joint.hpp"
#include "answers/score.hpp"
#include "inference/curve.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// The flags that account for a NaN in a contrast of this measure.
Status flags_that_explain(Measure measure) {
  constexpr Status of_any =
      status::missing | status::inestimable | status::not_converged | status::few_clusters;
  switch (measure) {
    case Measure::observed_mean:
      return of_any | status::few_observed;
    case Measure::log_odds:
    case Measure::atom_risk:
    case Measure::combined_mean:
      break;
  }
  // A trial in which nobody survived has only the flag FEW_OBSERVED.
  return of_any | status::few_observed | status::no_atoms | status::zero_cell;
}

// Why the model has no profile, standard error or score for a contrast.
Reason why_unanswered(const Model& model, const ContrastRow& row) {
  if (row.is_ratio() && !row.is_binary()) {
    const Contrast difference =
        row.measure == Measure::observed_mean ? Contrast::mean_diff : Contrast::combined_diff;
    if (std::isnan(model.estimate(row.contrast)) && !std::isnan(model.estimate(difference))) {
      return Reason::means_not_positive;
    }
    if (model.is_clustered() && model.wald(difference).standard_error > 0) {
      return Reason::means_near_zero;
    }
  }
  const bool is_flagged = (status_of(model) & flags_that_explain(row.measure)) != 0;
  return is_flagged ? Reason::flagged : Reason::no_variation;
}

// What an interval inverts, if it is not Wald's. Only a score statistic is not χ² as it stands.
Score inverted(const Model& model, Contrast contrast, Kind kind) {
  if (kind == Kind::profile) return {model.profile(contrast)};
  if (kind == Kind::projected) return {model.projected_profile(contrast)};
  return score_of(model, contrast);
}

// What to say of an answer of a kind that the caller chose, if nothing else is to be said.
Reason caution(const Model& model, Contrast contrast, Kind kind, Reason found) {
  const bool is_too_narrow = found == Reason::none && kind != Kind::score && model.is_clustered() &&
                             default_kind(model, contrast) == Kind::score;
  return is_too_narrow ? Reason::few_events : found;
}

// The one-sided p-value of a statistic whose distribution is symmetric.
double sided(double two_sided, double statistic, int side) {
  if (side == 0) return two_sided;
  return (statistic > 0) == (side > 0) ? two_sided / 2 : 1 - two_sided / 2;
}

TestAnswer wald_test(const Model& model, Contrast contrast, double excess, int side) {
  const Wald wald = model.wald(contrast);
  if (std::isinf(wald.standard_error)) return {.reason = Reason::infinite_estimate};
  const double ratio = excess == 0 && wald.standard_error == 0 ? 0 : excess / wald.standard_error;
  if (std::isnan(ratio)) return {.reason = why_unanswered(model, row_of(contrast))};
  return {ratio, sided(t_tail(ratio, wald.df).pvalue, ratio, side)};
}

// `both_sides` counts the assignments that are as extreme in either direction.
TestAnswer permutation_test(const Model& model, Contrast contrast, double null, int side, Kind kind,
                            PermutationCount both_sides) {
  if (both_sides.tried == 0) return {.kind = kind, .reason = Reason::not_converged};
  const double w = chi_squared_with(std::log(both_sides.pvalue()), 1);
  TestAnswer answer{std::copysign(std::sqrt(w), model.estimate(contrast) - null), not_a_number,
                    kind};
  PermutationCount count = both_sides;
  if (kind == Kind::projected) {
    answer.pvalue = sided(chi_squared_tail(w, 2).pvalue, answer.statistic, side);
  } else {
    // Half the two-sided p-value would be wrong for skewed arms of unequal size.
    if (side != 0) count = model.count_permutations(contrast, null, side).value_or(count);
    answer.pvalue = count.pvalue();
  }
  if (count.is_bound() && answer.pvalue < 0.5) answer.reason = Reason::pvalue_is_bound;
  return answer;
}

TestAnswer test_of_kind(const Model& model, Contrast contrast, double null, int side, Kind chosen) {
  TestAnswer answer{.kind = chosen, .reason = refusal(model, contrast, chosen)};
  if (answer.reason != Reason::none) return answer;

  const double excess = model.estimate(contrast) - null;
  if (chosen == Kind::wald) return wald_test(model, contrast, excess, side);
  if (const auto count = model.count_permutations(contrast, null, 0)) {
    return permutation_test(model, contrast, null, side, chosen, *count);
  }
  const Score statistic = inverted(model, contrast, chosen);
  if (!statistic.profile)
    return {.kind = chosen, .reason = why_unanswered(model, row_of(contrast))};

  double w = not_a_number;
  trace_curve(*statistic.profile, {&null, 1}, {&w, 1});
  w = statistic.on_one_df(w);
  const int df = chosen == Kind::projected ? 2 : 1;
  answer.statistic = std::copysign(std::sqrt(w), excess);
  answer.pvalue = sided(chi_squared_tail(w, df).pvalue, answer.statistic, side);
  if (!std::isfinite(w))
    answer.reason = std::isnan(w) ? Reason::not_converged : Reason::out_of_reach;
  return answer;
}

}  // namespace

Interval wald_interval(double estimate, Wald wald, const Level& level) {
  if (std::isnan(wald.standard_error)) return {};
  if (std::isinf(wald.standard_error)) return {-infinity, infinity};
  const double half_width = level.t(wald.df) * wald.standard_error;
  return {estimate - half_width, estimate + half_width};
}

Reason why_no_error(const Model& model, Contrast contrast) {
  if (const Reason refused = refusal(model, contrast, Kind::wald); refused != Reason::none) {
    return refused;
  }
  const bool has_both =
      !std::isnan(model.estimate(contrast)) && !std::isnan(model.wald(contrast).standard_error);
  return has_both ? Reason::none : why_unanswered(model, row_of(contrast));
}

IntervalAnswer interval_of(const Model& model, Contrast contrast, const Level& level,
                           std::optional<Kind> kind) {
  IntervalAnswer answer{{}, kind ? *kind : default_kind(model, contrast, level)};
  answer.reason = refusal(model, contrast, answer.kind);
  if (answer.reason != Reason::none) return answer;

  bool was_solved = false;
  if (answer.kind == Kind::wald) {
    answer.ends = wald_interval(model.estimate(contrast), model.wald(contrast), level);
  } else if (const Score statistic = inverted(model, contrast, answer.kind); statistic.profile) {
    const bool is_joint = answer.kind == Kind::projected;
    answer.ends = invert(*statistic.profile,
                         is_joint ? level.chi_squared(2) : statistic.critical_value(level));
    was_solved = true;
  }
  if (std::isnan(answer.ends.low) || std::isnan(answer.ends.high)) {
    answer.reason = was_solved ? Reason::not_converged : why_unanswered(model, row_of(contrast));
  }
  if (kind) answer.reason = caution(model, contrast, *kind, answer.reason);
  return answer;
}

TestAnswer test_of(const Model& model, Contrast contrast, double null, int side,
                   std::optional<Kind> kind) {
  TestAnswer answer =
      test_of_kind(model, contrast, null, side, kind ? *kind : default_kind(model, contrast));
  if (kind) answer.reason = caution(model, contrast, *kind, answer.reason);
  return answer;
}

Reason profile_of(const Model& model, Contrast contrast, std::span<const double> values,
                  std::span<double> statistics) {
  std::ranges::fill(statistics, not_a_number);
  if (const Reason refused = refusal(model, contrast, Kind::profile); refused != Reason::none) {
    return refused;
  }
  const bool has_profile = model.has_profile(contrast);
  if (has_profile || is_part_of_w(contrast)) model.curve(contrast, values, statistics);
  if (count_nans(statistics) == count_nans(values)) return Reason::none;
  return has_profile ? Reason::not_converged : why_unanswered(model, row_of(contrast));
}

}  // namespace trunccomp
