#include "two_sample/two_sample_model.hpp"

#include <algorithm>
#include <numeric>

#include "two_sample/combined.hpp"
#include "two_sample/contrasts.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"
#include "two_sample/odds_memo.hpp"
#include "two_sample/posterior.hpp"
#include "two_sample/risk.hpp"

namespace trunccomp {

namespace {

// Divides a trial's patients into two samples by any arm labels.
class Splitter final : public Relabelling {
 public:
  Splitter(Method method, const TrialView& trial) : method_(method) {
    values_.reserve(trial.patients());
    value_rows_.reserve(trial.patients());
    for (std::size_t row = 0; row < trial.patients(); ++row) {
      if (trial.has_value(row)) {
        values_.push_back(trial.outcome[row]);
        value_rows_.push_back(row);
      } else if (trial.is_lost(row)) {
        lost_rows_.push_back(row);
      }
    }
    first_.resize(values_.size());
    second_.resize(values_.size());
  }

  void split(const Labels& labels, Sample& control, Sample& treated) {
    const std::span<const double> values = values_;
    std::size_t k1 = 0;
    // Writing to both arms and advancing one avoids a branch that no CPU could predict.
    for (std::size_t i = 0; i < values.size(); ++i) {
      first_[i - k1] = second_[k1] = values[i];
      k1 += labels[value_rows_[i]];
    }
    std::size_t lost1 = 0;
    for (const std::size_t row : lost_rows_) lost1 += labels[row];
    const auto n1 = std::accumulate(labels.begin(), labels.end(), std::size_t{0});
    const auto load = [](Sample& arm, View own, std::size_t lost, std::size_t patients) {
      arm.load(own, no_atom);
      arm.add_lost(lost);
      arm.add_atoms(patients - own.size - lost);
    };
    load(control, {first_.data(), values.size() - k1}, lost_rows_.size() - lost1,
         labels.size() - n1);
    load(treated, {second_.data(), k1}, lost1, n1);
  }

  Test test(const Labels& treated) override {
    split(treated, control_, treated_);
    return trunccomp::test(method_, control_, treated_, odds_.test(control_, treated_));
  }

  Reach reaches(const Labels& treated, const Thresholds& thresholds) override {
    if (method_ != Method::splrt) return Relabelling::reaches(treated, thresholds);
    split(treated, control_, treated_);
    const Test& odds = odds_.test(control_, treated_).test;
    const auto df = static_cast<std::size_t>(odds.df);
    if (!informs_mean(Method::splrt, control_, treated_)) {
      return reach_of(odds.statistic(), thresholds[df]);
    }
    return EmpiricalProfile(control_, treated_).reaches(0, thresholds[df + 1] - odds.statistic());
  }

 private:
  Method method_;
  std::vector<double> values_;
  std::vector<std::size_t> value_rows_;
  std::vector<std::size_t> lost_rows_;
  std::vector<double> first_;
  std::vector<double> second_;
  Sample control_;
  Sample treated_;
  OddsMemo odds_;
};

}  // namespace

TwoSampleModel::TwoSampleModel(Method method, const TrialView& trial, Null null)
    : Model(method, trial), atom_(trial.atom) {
  Splitter(method, trial).split(Model::labels(), control_, treated_);
  const OddsTest odds = test_odds(control_, treated_, null.log_odds_ratio);
  test_ = trunccomp::test(method, control_, treated_, odds, null.mean_diff);
}

double TwoSampleModel::estimate(Contrast contrast) const {
  const ContrastRow& row = row_of(contrast);
  return row.compare(means(row.measure));
}

ArmMeans TwoSampleModel::means(Measure measure) const {
  if (test_.status == status::missing) return {};
  return arm_means(measure, control_, treated_, atom_);
}

std::unique_ptr<Profile> TwoSampleModel::profile(Contrast contrast) const {
  if (test_.status == status::missing) return nullptr;
  switch (contrast) {
    case Contrast::mean_diff:
      if (!informs_mean(method(), control_, treated_)) return nullptr;
      if (method() == Method::lrt) return std::make_unique<NormalProfile>(control_, treated_);
      return std::make_unique<EmpiricalProfile>(control_, treated_);
    case Contrast::log_odds_ratio:
      if (!informs_odds(control_, treated_)) return nullptr;
      return std::make_unique<LogisticProfile>(control_, treated_);
    case Contrast::combined_diff:
      // With lost survivors it is no plain difference of means.
      if (has_lost()) return nullptr;
      return combined_profile(method(), control_, treated_, atom_);
    case Contrast::atom_risk_diff:
      return risk_diff_profile(control_, treated_);
    case Contrast::log_atom_risk_ratio:
      return risk_ratio_profile(control_, treated_);
    default:
      return nullptr;
  }
}

Wald TwoSampleModel::wald(Contrast contrast) const {
  if (contrast == Contrast::mean_diff || contrast == Contrast::log_odds_ratio) {
    return wald_from(profile(contrast));
  }
  if (test_.status == status::missing) return {};
  if (contrast == Contrast::combined_diff) return combined_wald(control_, treated_, atom_);
  return ArmErrors(contrast, method(), control_, treated_, atom_).sandwich();
}

Wald TwoSampleModel::small_sample_wald(Contrast contrast) const {
  if (test_.status == status::missing) return {};
  // The binomial standard errors, Woolf's among them, need no correction.
  if (row_of(contrast).is_binary()) return wald(contrast);
  if (contrast == Contrast::combined_diff && !has_lost()) return welch(control_, treated_, atom_);
  return ArmErrors(contrast, method(), control_, treated_, atom_).small_sample();
}

std::unique_ptr<Relabelling> TwoSampleModel::relabelling() const {
  return std::make_unique<Splitter>(method(), trial());
}

std::unique_ptr<WeightedTrial> TwoSampleModel::weighted() const {
  return weighted_two_samples(trial());
}

std::vector<double> TwoSampleModel::residuals(bool treated) const {
  const auto values = (treated ? treated_ : control_).values();
  return {values.begin(), values.end()};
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
