#include "adjusted/adjusted_model.hpp"

#include <cmath>

#include "adjusted/contrasts.hpp"
#include "adjusted/mean_part.hpp"
#include "adjusted/odds_part.hpp"
#include "adjusted/regressions.hpp"
#include "regression/row_layout.hpp"

namespace trunccomp {

using namespace adjusted;

namespace {

Indices rows_where(const Vector& chosen) {
  Indices rows(static_cast<std::size_t>(chosen.size()));
  std::size_t count = 0;
  // The loop avoids a branch that no CPU could predict.
  for (Index i = 0; i < chosen.size(); ++i) {
    rows[count] = i;
    count += static_cast<std::size_t>(chosen[i] != 0);
  }
  rows.resize(count);
  return rows;
}

Test test_parts(const MeanPart& mean, const OddsPart& odds, Null null = {}) {
  Test test;
  if (const auto profile = mean.profile()) {
    test.statistic_mean = profile->at(null.mean_diff).statistic;
    ++test.df;
    if (std::isinf(test.statistic_mean)) test.status |= status::no_overlap;
    if (std::isnan(test.statistic_mean)) test.status |= status::not_converged;
  } else {
    test.status |= status::few_observed;
  }
  // A trial in which nobody survived already has the flag FEW_OBSERVED, and needs no second one.
  if (odds.data().survivors > 0) test.status |= odds.status();
  if (odds.counts()) {
    const auto profile = null.log_odds_ratio == 0 ? nullptr : odds.profile();
    test.statistic_odds = profile ? profile->at(null.log_odds_ratio).statistic : odds.statistic();
    if (std::isnan(test.statistic_odds)) test.status |= status::not_converged;
    ++test.df;
  }
  return test;
}

}  // namespace

struct AdjustedModel::Parts {
  Parts(Method chosen, const TrialView& trial, Null null)
      : method(chosen),
        layout(trial),
        arm(layout.arrange(trial.treated)),
        observed(layout.arrange(trial.observed)),
        odds_basis(layout.basis(every_row(arm.size()))),
        has_value(trial.lost.empty() ? observed : Vector(observed - layout.arrange(trial.lost))),
        mean_basis(layout.basis(rows_where(has_value))),
        odds_data(odds_basis.design, observed),
        mean_data(mean_basis.design, layout.arrange(trial.outcome), rows_where(has_value)),
        odds(odds_data, arm),
        mean(method, mean_data, arm),
        test(test_parts(mean, odds, null)),
        standardised(mean, odds, mean_basis.design, arm, rows_where(observed), trial.atom) {}

  Method method;
  Layout layout;
  Vector arm;
  Vector observed;
  Basis odds_basis;
  Vector has_value;
  Basis mean_basis;
  OddsData odds_data;
  MeanData mean_data;
  OddsPart odds;
  MeanPart mean;
  Test test;
  Standardisation standardised;
};

// The covariates' bases and the logistic fit without the arm serve every relabelling.
class AdjustedModel::PartsRelabelling final : public Relabelling {
 public:
  explicit PartsRelabelling(const Parts& parts) : parts_(&parts) {}

  Test test(const Labels& treated) override {
    const Vector arm = parts_->layout.arrange(treated);
    return test_parts({parts_->method, parts_->mean_data, arm}, {parts_->odds_data, arm});
  }

  Reach reaches(const Labels& treated, const Thresholds& thresholds) override {
    const Vector arm = parts_->layout.arrange(treated);
    const OddsPart odds(parts_->odds_data, arm);
    const MeanPart mean(parts_->method, parts_->mean_data, arm);
    const auto profile = mean.profile();
    const double statistic_odds = odds.counts() ? odds.statistic() : 0;
    const double threshold = thresholds[(profile ? 1U : 0U) + (odds.counts() ? 1U : 0U)];
    if (!profile || !(statistic_odds < threshold)) return reach_of(statistic_odds, threshold);
    return profile->reaches(0, threshold - statistic_odds);
  }

 private:
  const Parts* parts_;
};

// Weighted linear and logistic regressions, standardised with the same weights.
class AdjustedModel::WeightedRegressions final : public WeightedTrial {
 public:
  explicit WeightedRegressions(const Parts& parts) : parts_(&parts) {}

  [[nodiscard]] std::size_t units() const override { return parts_->layout.order().size(); }
  [[nodiscard]] Draw estimate(std::span<const double> weights) const override {
    return parts_->standardised.weighted(parts_->layout.arrange(weights));
  }

 private:
  const Parts* parts_;
};

AdjustedModel::AdjustedModel(Method method, const TrialView& trial, Null null)
    : Model(method, trial), parts_(std::make_unique<const Parts>(method, trial, null)) {}

AdjustedModel::~AdjustedModel() = default;

Test AdjustedModel::test() const { return parts_->test; }

double AdjustedModel::estimate(Contrast contrast) const {
  return parts_->standardised.estimate(contrast);
}

ArmMeans AdjustedModel::means(Measure measure) const {
  return parts_->standardised.average(measure);
}

std::unique_ptr<Profile> AdjustedModel::profile(Contrast contrast) const {
  if (contrast == Contrast::mean_diff) return parts_->mean.profile();
  if (contrast == Contrast::log_odds_ratio) return parts_->odds.profile();
  return nullptr;
}

Wald AdjustedModel::wald(Contrast contrast) const {
  if (const auto own = profile(contrast)) return wald_from(own);
  return parts_->standardised.sandwich(contrast);
}

Wald AdjustedModel::small_sample_wald(Contrast contrast) const {
  return parts_->standardised.small_sample(contrast);
}

std::unique_ptr<WeightedTrial> AdjustedModel::weighted() const {
  return std::make_unique<WeightedRegressions>(*parts_);
}

std::unique_ptr<Relabelling> AdjustedModel::relabelling() const {
  return std::make_unique<PartsRelabelling>(*parts_);
}

std::vector<double> AdjustedModel::residuals(bool treated) const {
  const auto arm = parts_->mean.design().columns.rightCols<1>();
  std::vector<double> result;
  for (Index i = 0; i < arm.size(); ++i) {
    if ((arm[i] != 0) == treated) result.push_back(parts_->mean.residuals()[i]);
  }
  return result;
}

Regressions AdjustedModel::regressions() const {
  const Parts& parts = *parts_;
  return {parts.layout, parts.arm, parts.observed, parts.odds_basis.design, parts.mean_basis.design,
          parts.odds,   parts.mean};
}

DesignReport AdjustedModel::report() const {
  const Vector& arm = parts_->arm;
  const Design& covariates = parts_->odds_basis.design;
  const auto is_arm_aliased = [&] {
    // The arm's residual on the same covariates is at least as long over all rows as over those
    // with a value. So the linear model's fit usually settles this without another factorisation.
    const double needed = 2 * alias_tolerance * arm.norm();
    if (covariates.columns.cols() == parts_->mean_basis.design.columns.cols() &&
        parts_->mean.fit().last_norm() > needed) {
      return false;
    }
    return LeastSquares(covariates.with(arm), Vector::Ones(arm.size()), alias_tolerance)
               .last_norm() == 0;
  };
  DesignReport report{parts_->odds_basis.dropped, parts_->mean_basis.dropped,
                      parts_->odds_data.separated_rows(), parts_->mean.exact_rows()};
  report.coefficients = 2 + parts_->layout.columns() - std::ssize(report.dropped);
  if (trial().has_lost()) {
    const Indices among_survivors = parts_->layout.basis(rows_where(parts_->observed)).dropped;
    report.has_unpredictable_lost = among_survivors.size() < report.dropped_from_mean.size();
  }
  // An arm in which nobody has a value is degenerate under any model, so it is flagged and not
  // refused.
  const double observed = parts_->has_value.sum();
  const double treated = parts_->has_value.dot(arm);
  const bool both_observed = 0 < treated && treated < observed;
  if (both_observed && static_cast<double>(report.coefficients) > observed) {
    report.refusal = Refusal::too_many_coefficients;
  } else if (is_arm_aliased()) {
    report.refusal = Refusal::arm_aliased;
  } else if (both_observed && std::isnan(parts_->mean.estimate())) {
    report.refusal = Refusal::arm_aliased_among_observed;
  }
  return report;
}

}  // namespace trunccomp
