#pragma once

// A shorter way to the numbers of `AdjustedModel`, for batches. It sorts no rows, prepares a design
// once for all the trials that share it, and answers only for a regular trial: one with no flag,
// separation or near aliasing, whose empirical likelihood needs no restarts.

#include <memory>
#include <optional>

#include "adjusted/logistic_fit.hpp"
#include "adjusted/row_layout.hpp"
#include "inference/model.hpp"

namespace trunccomp::adjusted {

struct TestAndEstimates {
  Test test;
  double mean_diff;
  double log_odds_ratio;
  double combined_diff;
};

// It holds scratch space, so one thread owns it. No result depends on an earlier trial.
class RegularTester {
 public:
  // Null if these arms and covariates make no trial regular.
  static std::unique_ptr<RegularTester> for_design(const TrialView& trial);

  RegularTester(Layout layout, Design covariates, const TrialView& trial);
  RegularTester(const RegularTester&) = delete;
  RegularTester& operator=(const RegularTester&) = delete;

  // For any outcomes with that design. Nothing if the trial is not regular.
  std::optional<TestAndEstimates> test(Method method, const TrialView& trial, Null null);

 private:
  // An outcome is (centre + value) / scale, and the coefficients predict values.
  struct MeanFit {
    double statistic;
    double centre;
    double scale;
    Vector coefficients;
  };

  [[nodiscard]] bool read(const TrialView& trial);
  [[nodiscard]] std::optional<MeanFit> fit_mean(Method method, double null);
  [[nodiscard]] std::optional<double> fit_odds(double null);
  [[nodiscard]] double combined_diff(const MeanFit& mean, double log_odds_ratio, double atom);

  Layout layout_;
  Design covariates_;
  Design design_;  // With the arm.
  Vector signs_;
  Indices observed_rows_;
  Vector outcomes_;  // Of those rows.
  Vector scratch_;
  LogisticSolver without_arm_;
  LogisticSolver with_arm_;
};

}  // namespace trunccomp::adjusted
