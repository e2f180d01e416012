#include "answers/score.hpp"

#include <cmath>

#include "answers/kinds.hpp"
#include "support/arithmetic.hpp"
#include "support/root.hpp"
#include "two_sample/risk.hpp"

namespace trunccomp {
namespace {

// Beyond this log ratio, the square of the ratio overflows.
constexpr double largest_log_ratio = 300;

class ScoreProfile final : public Profile {
 public:
  ScoreProfile(const FourfoldTable& table, double estimate, bool is_ratio)
      : table_(table), estimate_(estimate), is_ratio_(is_ratio) {}

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return not_a_number; }
  [[nodiscard]] Interval finite_range() const override {
    return is_ratio_ ? Interval{-infinity, infinity} : Interval{-1, 1};
  }

  // The statistic has no handy slope, so this one is a central difference.
  Point at(double value) override {
    constexpr double step = 1e-8;
    const double root = signed_root(value);
    return {square(root), root * (signed_root(value + step) - signed_root(value - step)) / step};
  }

  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override {
    const double limit = is_ratio_ ? largest_log_ratio : 1;
    if (side * estimate_ >= limit) return estimate_;
    const double low = std::max(side * estimate_, -limit);
    const auto miss = [&](double x) {
      return Tangent{side * signed_root(side * x) - std::sqrt(level), not_a_number};
    };
    return side * find_root(miss, {.low = low, .high = limit, .start = (low + limit) / 2});
  }

 private:
  // It rises with the value, through 0 at the estimate.
  [[nodiscard]] double signed_root(double value) const {
    if (value == estimate_) return 0;
    if (std::abs(value) > (is_ratio_ ? largest_log_ratio : 1)) {
      return is_ratio_ && value * estimate_ == infinity ? 0 : std::copysign(infinity, value);
    }
    const auto [control, treated] = binomial_variances_under(table_, value, is_ratio_);
    if (!is_ratio_) return (value - estimate_) / std::sqrt(control + treated);
    const double ratio = std::exp(value);
    return (ratio * table_.control.risk() - table_.treated.risk()) /
           std::sqrt(square(ratio) * control + treated);
  }

  FourfoldTable table_;
  double estimate_;
  bool is_ratio_;
};

// The variance of a contrast of the risks, over its binomial variance. It is NaN or 0 if unknown.
double variance_ratio(const Model& model, const FourfoldTable& table, const ContrastRow& row) {
  const ArmMeans risks = model.means(Measure::atom_risk);
  const auto variance = [&](double risk, const ArmCounts& arm) {
    return (row.is_ratio() ? 1 / risk : risk) * (1 - risk) / arm.patients();
  };
  const double ratio =
      square(model.plain().wald(row.contrast).standard_error) /
      (variance(risks.control, table.control) + variance(risks.treated, table.treated));
  return ratio < infinity ? ratio : not_a_number;
}

double design_effect_of(const Model& model, const ContrastRow& row) {
  const FourfoldTable table = table_of(model.trial());
  double effect = variance_ratio(model, table, row);
  // The jackknife often fails for a ratio. The difference still shows how much deaths cluster.
  if (!(effect > 0) && model.is_clustered()) {
    effect = variance_ratio(model, table, row_of(Contrast::atom_risk_diff));
  }
  return effect > 0 ? effect : 1;
}

// The table with the model's risks, whose binomial variance of the contrast is the model's own.
FourfoldTable effective_table(const Model& model, double design_effect) {
  const FourfoldTable table = table_of(model.trial());
  const ArmMeans risks = model.means(Measure::atom_risk);
  const auto effective = [&](double risk, const ArmCounts& arm) {
    return ArmCounts{risk * arm.patients() / design_effect,
                     (1 - risk) * arm.patients() / design_effect};
  };
  return {effective(risks.control, table.control), effective(risks.treated, table.treated)};
}

// The risks are then equal in the model whatever the arms' own are, so the data do not compare
// them.
bool covariates_tell_who_died(const Model& model) {
  return (model.status() & status::no_atoms) != 0 && table_of(model.trial()).atoms() > 0;
}

}  // namespace

Score score_of(const Model& model, Contrast contrast) {
  const ContrastRow& row = row_of(contrast);
  const double estimate = model.estimate(contrast);
  if (!row.is_risk() || std::isnan(estimate) || in_any_data_set(model, covariates_tell_who_died)) {
    return {};
  }
  const bool is_binomial =
      !model.trial().has_covariates() && model.pooled().empty() && !model.is_clustered();
  const double effect = is_binomial ? 1 : design_effect_of(model, row);
  const auto table = is_binomial ? table_of(model.trial()) : effective_table(model, effect);
  return {std::make_unique<ScoreProfile>(table, estimate, row.is_ratio()),
          model.plain().wald(contrast).df, model.is_clustered() ? effect : infinity};
}

double Score::on_one_df(double statistic) const {
  const double w = std::isfinite(df) ? t_on_one_df(std::sqrt(statistic), df).statistic : statistic;
  return statistic * design_effect < w ? statistic * design_effect : w;
}

double Score::critical_value(const Level& level) const {
  const double own = std::isinf(df) ? level.chi_squared(1) : square(level.t(df));
  return std::max(own, level.chi_squared(1) / design_effect);
}

}  // namespace trunccomp
