#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "inference/contrast.hpp"
#include "inference/design_report.hpp"
#include "inference/empirical_weights.hpp"
#include "inference/inversion.hpp"
#include "inference/permutation_count.hpp"
#include "inference/posterior.hpp"
#include "inference/profile.hpp"
#include "inference/status.hpp"
#include "inference/trial.hpp"
#include "support/tails.hpp"

namespace trunccomp {

enum class Method : std::uint8_t { splrt, lrt };

// W = W1 + W2 at a null hypothesis. A part that the data cannot inform adds 0 to W and to `df`.
struct Test {
  double statistic_mean = 0;
  double statistic_odds = 0;
  int df = 0;
  Status status = status::ok;
  // With clusters or imputations, the joint statistic is not the sum of the parts' own.
  std::optional<double> joint{};
  // The contrast that the odds part tests. If the log odds ratio has no standard error, a jackknife
  // or a pool takes the risk difference, which has the same null hypothesis and is always finite.
  Contrast odds_part = Contrast::log_odds_ratio;

  [[nodiscard]] double statistic() const {
    return joint ? *joint : statistic_mean + statistic_odds;
  }
};

// A Wald interval is the estimate -+ a t quantile times the standard error.
struct Wald {
  double standard_error = not_a_number;
  double df = infinity;
};

// From a profile's curvature, if there is a profile.
inline Wald wald_from(const std::unique_ptr<Profile>& profile) {
  return {.standard_error = profile ? profile->standard_error() : not_a_number};
}

// 1 for each treated patient and 0 for each control, in the order of the rows.
using Labels = std::vector<std::uint8_t>;

// The least W that counts as extreme, for 0, 1 and 2 degrees of freedom.
using Thresholds = std::array<double, 3>;

// Tests a trial's outcomes under other arm labels. It holds scratch space, so one thread owns it.
// The result depends on the labels alone, and degenerate labels give a status, not an exception.
class Relabelling {
 public:
  virtual ~Relabelling() = default;
  virtual Test test(const Labels& treated) = 0;

  // The verdict on `test(treated)`, which a model may settle without finding W.
  virtual Reach reaches(const Labels& treated, const Thresholds& thresholds) {
    const Test result = test(treated);
    return reach_of(result.statistic(), thresholds[static_cast<std::size_t>(result.df)]);
  }
};

// One fitted trial, from `make_model`. It has the raw material of inference: estimates, profiles
// and standard errors. The functions in answers/ make intervals and tests of them. It is immutable,
// so threads may share it. What it hands out refers to it, and must not outlive it.
class Model {
 public:
  virtual ~Model() = default;
  Model& operator=(const Model&) = delete;

  // These two let `make_model` fit the same model to changed data.
  [[nodiscard]] Method method() const { return method_; }
  [[nodiscard]] const TrialView& trial() const { return trial_; }

  // The model before any calibration.
  [[nodiscard]] virtual const Model& plain() const { return *this; }

  [[nodiscard]] virtual bool is_calibrated() const { return false; }
  [[nodiscard]] bool is_clustered() const { return !trial_.cluster.empty(); }

  // The models of a pool's imputed data sets. It is empty for any other model.
  [[nodiscard]] virtual std::span<const Model* const> pooled() const { return {}; }

  // The test of the null hypothesis that the model was made with: no effect, as a rule.
  [[nodiscard]] virtual Test test() const = 0;

  // The flags of `test`, from a model that can tell them sooner.
  [[nodiscard]] virtual Status status() const { return test().status; }

  // The p-value of this model's `test`.
  [[nodiscard]] virtual Tail tail(const Test& test) const {
    return chi_squared_tail(test.statistic(), test.df);
  }

  // The counts of the test of a value, for a contrast whose profile is a permutation test. It is
  // two-sided, unless `side` is -1 or 1.
  [[nodiscard]] virtual std::optional<PermutationCount> count_permutations(Contrast /*contrast*/,
                                                                           double /*value*/,
                                                                           int /*side*/) const {
    return std::nullopt;
  }
  [[nodiscard]] virtual double estimate(Contrast contrast) const = 0;

  // The two arms' values of a measure, standardised over the covariates if there are any.
  [[nodiscard]] virtual ArmMeans means(Measure measure) const = 0;

  // A fresh profile, or null where the data or the model give the contrast none.
  [[nodiscard]] virtual std::unique_ptr<Profile> profile(Contrast contrast) const = 0;

  [[nodiscard]] virtual bool has_profile(Contrast contrast) const {
    return profile(contrast) != nullptr;
  }

  // The least joint W at each value of the contrast. If the parts add up, that is its profile.
  [[nodiscard]] virtual std::unique_ptr<Profile> projected_profile(Contrast contrast) const {
    return profile(contrast);
  }

  // The profile at many values. It is NaN at NaN, and 0 where the contrast has no profile.
  virtual void curve(Contrast contrast, std::span<const double> values,
                     std::span<double> statistics) const;

  // The closed curve on which W equals `level`. Both parts must have a profile.
  [[nodiscard]] virtual Boundary region(double level, std::size_t points) const;

  // W on a grid, with a row for each mean difference and a column for each log odds ratio.
  virtual void surface(std::span<const double> mean_diff, std::span<const double> log_odds_ratio,
                       std::span<double> statistics) const;

  [[nodiscard]] virtual Wald wald(Contrast contrast) const = 0;

  // The correlation of a contrast's estimate with that of the mean difference.
  [[nodiscard]] virtual double correlation(Contrast /*contrast*/) const { return 0; }

  // `wald` with the variance and degrees of freedom that a small trial needs.
  [[nodiscard]] virtual Wald small_sample_wald(Contrast contrast) const = 0;

  // The arm of each unit that was randomised, and a way to test other assignments of those units.
  // Such tests are always of no effect. A pool has none, and throws std::invalid_argument.
  [[nodiscard]] virtual Labels labels() const {
    return {trial_.treated.begin(), trial_.treated.end()};
  }
  [[nodiscard]] virtual std::unique_ptr<Relabelling> relabelling() const;

  // A way to estimate every contrast again under weights. A pool has none either.
  [[nodiscard]] virtual std::unique_ptr<WeightedTrial> weighted() const;

  [[nodiscard]] virtual DesignReport report() const { return {}; }

  // The linear model's residuals in one arm, in no set order, origin or units.
  [[nodiscard]] virtual std::vector<double> residuals(bool treated) const = 0;

  // The empirical likelihood's weights at a mean difference. Only the two-sample model has them,
  // and the others throw std::invalid_argument.
  [[nodiscard]] virtual Weights weights(double mean_diff) const;

 protected:
  // It copies the trial.
  Model(Method method, const TrialView& trial);

  // It only refers to the trial, which must outlive it.
  struct Borrowed {};
  Model(Method method, const TrialView& trial, Borrowed /*unused*/)
      : method_(method), trial_(trial) {}
  // A model that wraps another shares its trial.
  Model(const Model&) = default;

 private:
  Method method_;
  std::shared_ptr<const Trial> copy_;
  TrialView trial_;
};

}  // namespace trunccomp
