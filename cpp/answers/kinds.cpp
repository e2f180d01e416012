#include "answers/kinds.hpp"

#include <cmath>

#include "two_sample/fourfold_table.hpp"

namespace trunccomp {
namespace {

Reason why_no_profile(const Model& model, const ContrastRow& row) {
  if (!model.pooled().empty()) return Reason::no_profile_in_pool;
  if (model.is_clustered()) return Reason::none;  // The jackknife gives every contrast one.
  if (row.profiled == Profiled::never) return Reason::no_profile;
  if (row.profiled == Profiled::without_covariates && model.trial().has_covariates()) {
    return Reason::no_profile_with_covariates;
  }
  const bool needs_all_values = row.measure == Measure::combined_mean;
  return needs_all_values && model.trial().has_lost() ? Reason::no_profile_with_lost : Reason::none;
}

// Whether the risks are too extreme for the other kinds of interval to keep their level.
bool needs_score(const Model& model, const ContrastRow& row, const Level& level) {
  if (model.is_clustered()) {
    // In simulations, the jackknife's Wald test kept its level only at risks from 10 to 90%.
    constexpr double least_risk = 0.1 - 1e-12;
    const auto [control, treated, difference] = model.means(Measure::atom_risk);
    if (std::min({control, treated, 1 - control, 1 - treated}) < least_risk) return true;
    const Wald wald = model.wald(Contrast::atom_risk_diff);
    return std::abs(difference) +
               std::max(level.t(wald.df), usual_level().t(wald.df)) * wald.standard_error >
           1;
  }
  if (!model.is_calibrated()) return false;
  // With an empty cell, Wald's interval for a risk ratio runs from 0 to infinity.
  const bool has_only_wald = why_no_profile(model, row) != Reason::none;
  if (has_only_wald && row.is_ratio() && (model.status() & status::zero_cell) != 0) return true;
  return in_any_data_set(model,
                         [](const Model& own) { return table_of(own.trial()).has_few_events(); });
}

}  // namespace

const Level& usual_level() {
  static const Level level(0.95);
  return level;
}

Reason refusal(const Model& model, Contrast contrast, Kind kind) {
  const ContrastRow& row = row_of(contrast);
  if (row.is_binary() && !model.trial().has_atom) return Reason::no_atom;
  switch (kind) {
    case Kind::profile:
    case Kind::projected:
      return why_no_profile(model, row);
    case Kind::score:
      return row.is_risk() ? Reason::none : Reason::no_score;
    case Kind::wald:
      break;
  }
  return Reason::none;
}

Kind default_kind(const Model& model, Contrast contrast, const Level& level) {
  const ContrastRow& row = row_of(contrast);
  if (row.is_risk() && needs_score(model, row, level)) return Kind::score;
  if (model.is_clustered() || why_no_profile(model, row) != Reason::none) return Kind::wald;
  return row.usual_kind;
}

}  // namespace trunccomp
