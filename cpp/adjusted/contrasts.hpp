#pragma once

// With covariates, each arm is standardised over the whole trial. If p(r, x) is the probability of
// being observed in arm r and m(r, x) the mean if so, a measure is the average of
//   m                    over the survivors, lost or not, for their mean,
//   1 - p                over all rows, for the risk of the atom,
//   p m + (1 - p) atom   over all rows, for the combined mean.
//
// The last is a product of two models, and is biased if the logistic one is wrong. So each arm's
// combined mean is augmented by the average of (A - p) (m - atom) over that arm's own rows, where A
// is 1 for a survivor. It is then consistent in a randomised trial whatever the models are. The
// logistic residuals A - p add up to 0 in each arm, so any constant may be dropped from m - atom.

#include <array>

#include "adjusted/mean_part.hpp"
#include "adjusted/odds_part.hpp"
#include "inference/posterior.hpp"
#include "support/lazy.hpp"

namespace trunccomp::adjusted {

// It refers to its arguments, which must outlive it.
class Standardisation {
 public:
  // `covariates` is the mean part's design for all rows, without the arm.
  Standardisation(const MeanPart& mean, const OddsPart& odds, const Design& covariates,
                  const Vector& arm, Indices survivors, double atom);

  [[nodiscard]] ArmMeans average(Measure measure) const;
  [[nodiscard]] double estimate(Contrast contrast) const;

  // The variance covers both regressions and the averaging. A standard error is NaN where the data
  // show no variation to judge the estimate by, and infinite where the estimate is.
  [[nodiscard]] Wald sandwich(Contrast contrast) const;

  // The same with each residual over the root of 1 minus its leverage (HC2), and Satterthwaite's
  // degrees of freedom unless the measure is binary. Without covariates, this would give the mean
  // difference Welch's interval.
  [[nodiscard]] Wald small_sample(Contrast contrast) const;

  // Estimates every contrast again with these weights on the rows, for a draw of the posterior.
  [[nodiscard]] Draw weighted(const Vector& weights) const;

 private:
  // What the two regressions give for every row of the trial.
  struct Predictions {
    std::array<Eigen::ArrayXd, 2> observed;  // p, in the control arm and in the treated arm
    Eigen::ArrayXd residuals;                // A - p, in the row's own arm
    Eigen::ArrayXd control_value;            // m in the control arm, on the scale of MeanData
    double effect = 0;                       // What treatment adds to that.
    double log_odds_ratio = not_a_number;
  };
  struct Gradient;

  // Predicts every row under both arms, from the linear model's coefficients, the logistic model's
  // linear predictor, and the arm's log odds ratio.
  [[nodiscard]] Predictions predict(const Vector& coefficients, const Vector& predictor,
                                    double log_odds_ratio) const;
  [[nodiscard]] bool has_lost() const { return survivors_.size() > mean_->data().rows.size(); }
  [[nodiscard]] Vector control_values(Vector coefficients) const;
  [[nodiscard]] Vector by_coefficient(const Vector& by_value) const;
  template <class Weights>
  [[nodiscard]] ArmMeans average(Measure measure, const Predictions& predictions,
                                 const Weights& weights) const;
  // 1 for the rows of the control arm (0) or of the treated arm (1), and 0 for the others.
  [[nodiscard]] auto in_arm(std::size_t side) const {
    return (side == 0 ? 1.0 : 0.0) + (side == 0 ? -1.0 : 1.0) * arm_->array();
  }
  [[nodiscard]] auto above_atom(const Eigen::ArrayXd& values) const {
    return unit_ * values + (unit_ * mean_->data().centre - std::ldexp(atom_, -exponent_));
  }
  [[nodiscard]] bool varies(Measure measure) const;
  [[nodiscard]] Gradient gradient(const ContrastRow& row) const;
  void augment(Gradient& gradient, const std::array<double, 2>& by_arm_mean) const;
  [[nodiscard]] Wald wald(Contrast contrast, bool small_sample) const;

  const MeanPart* mean_;
  const OddsPart* odds_;
  const Design* covariates_;
  const Vector* arm_;
  Indices survivors_;
  std::array<Index, 2> survivors_by_arm_;
  double atom_;
  // Outcomes and atom share the scale 2^exponent_, so that their difference cannot overflow.
  int exponent_;
  double unit_;      // Takes MeanData's scale to that one.
  bool odds_known_;  // Whether the data tell every row's p in both arms.
  Predictions fitted_;
  // Intervals, tests and standard errors all need these, so each is computed once, on first use.
  std::array<Lazy<ArmMeans>, 4> averages_;
  std::array<std::array<Lazy<Wald>, contrasts.size()>, 2> errors_;
};

}  // namespace trunccomp::adjusted
