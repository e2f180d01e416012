#include "two_sample/score.hpp"

#include <cmath>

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

}  // namespace

std::unique_ptr<Profile> score_profile(const Model& model, Contrast contrast) {
  const ContrastRow& row = row_of(contrast);
  const double estimate = model.estimate(contrast);
  if (row.measure != Measure::atom_risk || std::isnan(estimate)) return nullptr;
  FourfoldTable table = table_of(model.trial());
  if (!model.trial().covariates.empty()) {
    const ArmMeans risks = model.means(Measure::atom_risk);
    const auto variance = [&](double risk, const ArmCounts& arm) {
      return (row.is_ratio() ? 1 / risk : risk) * (1 - risk) / arm.patients();
    };
    double effect =
        square(model.plain().wald(contrast).standard_error) /
        (variance(risks.control, table.control) + variance(risks.treated, table.treated));
    if (!(effect > 0 && effect < infinity)) effect = 1;
    const auto effective = [&](double risk, const ArmCounts& arm) {
      return ArmCounts{risk * arm.patients() / effect, (1 - risk) * arm.patients() / effect};
    };
    table = {effective(risks.control, table.control), effective(risks.treated, table.treated)};
  }
  return std::make_unique<ScoreProfile>(table, estimate, row.is_ratio());
}

}  // namespace trunccomp
