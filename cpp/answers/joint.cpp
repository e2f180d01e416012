#include "answers/joint.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "answers/kinds.hpp"
#include "answers/one_contrast.hpp"
#include "models/factory.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// Why a region or a surface holds a NaN.
Reason why_incomplete(const Model& model) {
  constexpr Status flags = status::missing | status::inestimable | status::few_clusters;
  return (model.status() & flags) != 0 ? Reason::flagged : Reason::not_converged;
}

// A default axis holds the region at this level, with this share of its extent to spare each side.
constexpr double axis_level = 0.99;
constexpr double axis_margin = 0.1;
// Towards an infinite estimate W falls to 0. Below this, a longer axis would show nothing new.
constexpr double flat_statistic = 0.01;
// Where the data say nothing of the odds ratio, its axis runs from about 1/20 to 20.
constexpr double log_odds_reach = 3;

// The least and the greatest of the values that are finite. They are NaN if none is.
Interval range_of(const std::vector<double>& values) {
  Interval range;
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::fmin(range.low, value), std::fmax(range.high, value)};
  }
  return range;
}

double outcome_scale(const TrialView& trial) {
  std::vector<double> values;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    if (trial.has_value(row)) values.push_back(trial.outcome[row]);
  }
  const auto [low, high] = range_of(values);
  if (low < high) return high - low;
  return std::abs(high) > 0 ? std::abs(high) : 1;
}

// What to show of a part whose extent is unbounded or unknown.
Interval finite_extent(const Model& model, Contrast part, Interval ends) {
  std::vector known{ends.low, ends.high, model.estimate(part)};
  if (const auto profile = model.profile(part); profile && std::isinf(known.back())) {
    const Interval flat = invert(*profile, flat_statistic);
    known.insert(known.end(), {flat.low, flat.high});
    if (const Interval range = range_of(known); range.low < range.high) return range;
  }
  Interval range = range_of(known);
  if (std::isnan(range.low)) range = {0, 0};
  const double usual = part == Contrast::mean_diff ? outcome_scale(model.trial()) : log_odds_reach;
  const double reach = range.low < range.high ? range.high - range.low : usual;
  return {range.low - reach, range.high + reach};
}

}  // namespace

Status status_of(const Model& model) {
  return model.status() & ~(model.trial().has_atom ? status::ok : status::no_atoms);
}

JointAnswer joint_test_of(const Model& model) {
  Test test = test_at(model, {});
  if (!model.trial().has_atom) test.status &= ~status::no_atoms;
  return {test, model.tail(test)};
}

Test test_at(const Model& model, Null null) {
  Test test = model.test();
  if (null.mean_diff == 0 && null.log_odds_ratio == 0) {
    // The risk difference's own test is the one that its interval inverts, so that a claim about
    // the deaths never contradicts that interval. The joint test keeps Wald's.
    if (model.is_clustered() && test.odds_part == Contrast::atom_risk_diff &&
        default_kind(model, test.odds_part) == Kind::score) {
      test.joint = test.statistic();
      test.statistic_odds = square(test_of(model, test.odds_part, 0).statistic);
    }
    return test;
  }
  if (!model.is_clustered()) return make_model(model.method(), model.trial(), null)->test();
  // A clustered model takes no null hypothesis, so its curves and its surface are read there.
  model.curve(Contrast::mean_diff, {&null.mean_diff, 1}, {&test.statistic_mean, 1});
  model.curve(Contrast::log_odds_ratio, {&null.log_odds_ratio, 1}, {&test.statistic_odds, 1});
  model.surface({&null.mean_diff, 1}, {&null.log_odds_ratio, 1}, {&test.joint.emplace(), 1});
  return test;
}

ClosedTest closed_test_of(const Test& test, double joint_pvalue) {
  const bool has_mean =
      test.df > 0 && (test.status & status::few_observed) == 0 && !std::isnan(test.statistic_mean);
  const bool has_odds = test.df > (has_mean ? 1 : 0);
  ClosedTest result;
  if (has_mean) result.own[0] = chi_squared_tail(test.statistic_mean, 1).pvalue;
  if (has_odds) result.own[1] = chi_squared_tail(test.statistic_odds, 1).pvalue;
  for (std::size_t part = 0; part < 2; ++part) {
    const double own = result.own.at(part);
    if (!std::isnan(own + joint_pvalue)) result.adjusted.at(part) = std::max(own, joint_pvalue);
  }
  return result;
}

Reasons reasons_of(const PermutationCount& count) {
  return (count.is_bound() ? bit_of(Reason::pvalue_is_bound) : 0) |
         (count.not_converged > 0 ? bit_of(Reason::assignments_not_converged) : 0) |
         (count.exhaustive && count.tried == 1 ? bit_of(Reason::one_assignment) : 0);
}

Reason region_of(const Model& model, const Level& level, std::span<double> mean_diff,
                 std::span<double> log_odds_ratio) {
  std::ranges::fill(mean_diff, not_a_number);
  std::ranges::fill(log_odds_ratio, not_a_number);
  const Reason refused = refusal(model, Contrast::log_odds_ratio, Kind::projected);
  if (refused != Reason::none) return refused;
  for (const Contrast part : parts_of_w) {
    if (!model.has_profile(part)) return Reason::flagged;
  }
  const Boundary boundary = model.region(level.chi_squared(2), mean_diff.size());
  std::ranges::copy(boundary.mean_diff, mean_diff.begin());
  std::ranges::copy(boundary.log_odds_ratio, log_odds_ratio.begin());
  const bool is_complete = count_nans(mean_diff) + count_nans(log_odds_ratio) == 0;
  return is_complete ? Reason::none : why_incomplete(model);
}

Reason surface_of(const Model& model, std::span<const double> mean_diff,
                  std::span<const double> log_odds_ratio, std::span<double> statistics) {
  model.surface(mean_diff, log_odds_ratio, statistics);
  // A part that fails at a value spoils that whole row or column, so one row and one column tell.
  // A NaN on an axis is the caller's own, and no failure.
  const auto is_number = [](double value) { return !std::isnan(value); };
  const auto row = std::ranges::find_if(mean_diff, is_number) - mean_diff.begin();
  const auto column = std::ranges::find_if(log_odds_ratio, is_number) - log_odds_ratio.begin();
  const auto width = std::ssize(log_odds_ratio);
  if (row == std::ssize(mean_diff) || column == width) return Reason::none;
  bool is_complete =
      count_nans(statistics.subspan(row * width, width)) == count_nans(log_odds_ratio);
  for (std::size_t i = 0; i < mean_diff.size(); ++i) {
    is_complete &= is_number(statistics[i * width + column]) == is_number(mean_diff[i]);
  }
  return is_complete ? Reason::none : why_incomplete(model);
}

Extent extent_to_show(const Model& model, Contrast part) {
  if (model.status() == status::missing) return {};
  const auto profile = model.projected_profile(part);
  Interval ends = profile ? invert(*profile, Level(axis_level).chi_squared(2)) : Interval{};
  const bool has_failed = profile && (std::isnan(ends.low) || std::isnan(ends.high));
  if (!(ends.low < ends.high && std::isfinite(ends.high - ends.low)))
    ends = finite_extent(model, part, ends);
  const double margin = axis_margin * (ends.high - ends.low);
  return {{ends.low - margin, ends.high + margin},
          has_failed ? why_incomplete(model) : Reason::none};
}

}  // namespace trunccomp
