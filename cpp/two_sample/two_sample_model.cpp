#include "two_sample/two_sample_model.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "two_sample/combined.hpp"
#include "two_sample/contrasts.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"
#include "two_sample/risk.hpp"

namespace trunccomp {

// Deals the model's patients into two samples by their labels.
class TwoSampleModel::Splitter final : public Relabelling {
 public:
  explicit Splitter(const TwoSampleModel& model)
      : model_(model),
        first_(model.observed_values_.size()),
        second_(model.observed_values_.size()) {}

  void split(const Labels& labels, Sample& control, Sample& treated) {
    const std::span<const double> values = model_.observed_values_;
    std::size_t k1 = 0;
    // Writing to both arms and advancing one avoids a branch that no CPU could predict.
    for (std::size_t i = 0; i < values.size(); ++i) {
      first_[i - k1] = second_[k1] = values[i];
      k1 += labels[model_.observed_rows_[i]];
    }
    const std::size_t k0 = values.size() - k1;
    const auto n1 = std::accumulate(labels.begin(), labels.end(), std::size_t{0});
    control.load({first_.data(), k0}, no_atom);
    control.add_atoms(labels.size() - n1 - k0);
    treated.load({second_.data(), k1}, no_atom);
    treated.add_atoms(n1 - k1);
  }

  Test test(const Labels& treated) override {
    split(treated, control_, treated_);
    return trunccomp::test(model_.method_, control_, treated_, odds_.test(control_, treated_));
  }

  double settle_mean(const Labels& treated, double enough) override {
    if (model_.method_ != Method::splrt) return Relabelling::settle_mean(treated, enough);
    split(treated, control_, treated_);
    if (!informs_mean(Method::splrt, control_, treated_)) return 0;
    return EmpiricalProfile(control_, treated_).settle(0, enough);
  }

  Reach reaches(const Labels& treated, const Thresholds& thresholds) override {
    if (model_.method_ != Method::splrt) return Relabelling::reaches(treated, thresholds);
    split(treated, control_, treated_);
    const Test& odds = odds_.test(control_, treated_).test;
    const auto df = static_cast<std::size_t>(odds.df);
    if (!informs_mean(Method::splrt, control_, treated_)) {
      return reach_of(odds.statistic(), thresholds[df]);
    }
    return EmpiricalProfile(control_, treated_).reaches(0, thresholds[df + 1] - odds.statistic());
  }

 private:
  const TwoSampleModel& model_;
  std::vector<double> first_;
  std::vector<double> second_;
  Sample control_;
  Sample treated_;
  OddsMemo odds_;
};

TwoSampleModel::TwoSampleModel(Method method, std::span<const double> outcomes,
                               std::span<const std::uint8_t> observed, Labels treated, double atom)
    : method_(method), atom_(atom), labels_(std::move(treated)) {
  observed_values_.reserve(outcomes.size());
  observed_rows_.reserve(outcomes.size());
  for (std::size_t row = 0; row < outcomes.size(); ++row) {
    if (observed[row] == 0) continue;
    observed_values_.push_back(outcomes[row]);
    observed_rows_.push_back(row);
  }
  Splitter(*this).split(labels_, control_, treated_);
  test_ = trunccomp::test(method_, control_, treated_, test_odds(control_, treated_));
}

double TwoSampleModel::estimate(Contrast contrast) const {
  if (test_.status == status::missing) return not_a_number;
  const ContrastRow& row = row_of(contrast);
  return row.compare(arm_means(row.measure, control_, treated_, atom_));
}

std::unique_ptr<Profile> TwoSampleModel::profile(Contrast contrast) const {
  if (test_.status == status::missing) return nullptr;
  switch (contrast) {
    case Contrast::mean_diff:
      if (!informs_mean(method_, control_, treated_)) return nullptr;
      if (method_ == Method::lrt) return std::make_unique<NormalProfile>(control_, treated_);
      return std::make_unique<EmpiricalProfile>(control_, treated_);
    case Contrast::log_odds_ratio:
      if (!informs_odds(control_, treated_)) return nullptr;
      return std::make_unique<LogisticProfile>(control_, treated_);
    case Contrast::combined_diff:
      return combined_profile(method_, control_, treated_, atom_);
    case Contrast::atom_risk_diff:
      return risk_diff_profile(control_, treated_);
    case Contrast::log_atom_risk_ratio:
      return risk_ratio_profile(control_, treated_);
    case Contrast::log_mean_ratio:
    case Contrast::log_combined_ratio:
      break;
  }
  return nullptr;
}

Wald TwoSampleModel::wald(Contrast contrast) const {
  if (contrast == Contrast::mean_diff || contrast == Contrast::log_odds_ratio) {
    return wald_from(profile(contrast));
  }
  // The paper's interval for the combined difference is Welch's at any size.
  if (contrast == Contrast::combined_diff) return small_sample_wald(contrast);
  if (test_.status == status::missing) return {};
  return ArmErrors(contrast, method_, control_, treated_, atom_).sandwich();
}

Wald TwoSampleModel::small_sample_wald(Contrast contrast) const {
  if (test_.status == status::missing) return {};
  // The binomial standard errors, Woolf's among them, need no correction.
  if (row_of(contrast).is_binary()) return wald(contrast);
  if (contrast == Contrast::combined_diff) return welch(control_, treated_, atom_);
  return ArmErrors(contrast, method_, control_, treated_, atom_).small_sample();
}

std::unique_ptr<Relabelling> TwoSampleModel::relabelling() const {
  return std::make_unique<Splitter>(*this);
}

Weights TwoSampleModel::weights(double mean_diff) const {
  const bool missing = test_.status == status::missing;
  if (!missing && informs_mean(Method::splrt, control_, treated_)) {
    return EmpiricalProfile(control_, treated_).weights(mean_diff);
  }
  return {.weights = {std::vector(control_.observed(), not_a_number),
                      std::vector(treated_.observed(), not_a_number)},
          .status = missing ? status::missing : status::few_observed};
}

}  // namespace trunccomp
