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
  Point at(double value) override { return {square(signed_root(value))}; }

  // The statistic has no handy slope, so the root finder bisects.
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

// The table with these risks, whose binomial variance of the contrast is `standard_error` squared.
FourfoldTable effective_table(const FourfoldTable& table, const ArmMeans& risks,
                              double standard_error, bool is_ratio) {
  const auto variance = [&](double risk, const ArmCounts& arm) {
    return (is_ratio ? 1 / risk : risk) * (1 - risk) / arm.patients();
  };
  double design_effect = square(standard_error) / (variance(risks.control, table.control) +
                                                   variance(risks.treated, table.treated));
  if (!(design_effect > 0 && design_effect < infinity)) design_effect = 1;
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
  FourfoldTable table = table_of(model.trial());
  Wald wald;
  if (!model.trial().covariates.empty() || !model.pooled().empty()) {
    wald = model.plain().wald(contrast);
    table = effective_table(table, model.means(Measure::atom_risk), wald.standard_error,
                            row.is_ratio());
  }
  return {std::make_unique<ScoreProfile>(table, estimate, row.is_ratio()), wald.df};
}

}  // namespace trunccomp
