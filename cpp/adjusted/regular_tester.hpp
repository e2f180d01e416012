#pragma once

// A quicker way to the numbers of `AdjustedModel`, for batches. It does not sort the rows by their
// values, and prepares a design once for all the trials that share it.
//
// It answers only for a regular trial. Such a trial has no flag and no column that is nearly
// aliased, its only separated rows are whole groups, and its empirical likelihood needs no search
// for other minima.

#include <memory>
#include <optional>

#include "adjusted/interpolated_profile.hpp"
#include "empirical_regression/reweighting.hpp"
#include "inference/model.hpp"
#include "regression/logistic_fit.hpp"
#include "regression/row_layout.hpp"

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
  // Returns null if no trial with these arms and covariates could be regular.
  static std::unique_ptr<RegularTester> for_design(const TrialView& trial);

  RegularTester(Layout layout, Design covariates, const TrialView& trial);
  RegularTester(const RegularTester&) = delete;
  RegularTester& operator=(const RegularTester&) = delete;

  // Tests any outcomes that have that design. Returns nothing if the trial is not regular.
  std::optional<TestAndEstimates> test(Method method, const TrialView& trial, Null null);

  // The two parts of W for the last trial, whose test succeeded at the null of no effect. They
  // refer to this tester, and are valid until its next test.
  [[nodiscard]] SolvablePart mean_part();
  [[nodiscard]] SolvablePart odds_part();

 private:
  // The linear fit of the rescaled outcomes. An outcome is (centre + value) / scale, and the
  // coefficients predict `value`.
  struct MeanFit {
    double statistic;
    double centre;
    double scale;
    Vector coefficients;
    double standard_error = not_a_number;  // In the values' units, and by the chosen method.

    [[nodiscard]] double estimate() const { return coefficients.tail<1>()[0] / scale; }
  };

  // The logistic fits, to the rows of those groups that have both survivors and atoms.
  struct OddsFits {
    OddsFits(const Design& all, Indices mixed_rows);

    Indices rows;
    Design design;
    Design covariates;
    LogisticSolver without_arm;
    LogisticSolver with_arm;
  };

  [[nodiscard]] bool read(const TrialView& trial);
  [[nodiscard]] std::optional<MeanFit> fit_mean(Method method, double null);
  [[nodiscard]] std::optional<double> fit_odds(double null);
  [[nodiscard]] double solve_empirical(double mean_diff, Vector& inverse_weights);
  [[nodiscard]] double combined_diff(const MeanFit& mean, double log_odds_ratio, double atom);

  Layout layout_;
  Design covariates_;
  Design design_;  // With the arm.
  Vector signs_;
  Indices observed_rows_;  // Those that have a value.
  Vector outcomes_;        // Of those rows.
  Vector observed_arm_;    // Of those rows too.
  Method method_ = Method::splrt;
  std::optional<MeanFit> mean_;
  std::optional<Reweighting> solver_;
  Vector scratch_;
  Indices mixed_rows_;
  std::unique_ptr<OddsFits> odds_;
};

}  // namespace trunccomp::adjusted
