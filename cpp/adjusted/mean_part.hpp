#pragma once

#include <memory>

#include "inference/model.hpp"
#include "regression/least_squares.hpp"
#include "regression/mean_data.hpp"

namespace trunccomp::adjusted {

// A leverage above this counts as 1. The margin covers the rounding of a sum of up to a thousand
// squares.
constexpr double full_leverage = 1 - 1e-12;

// The linear regression of the observed outcomes on the covariates and the arm. It refers to its
// data, which must outlive it.
class MeanPart {
 public:
  // `arm` is 1 or 0 for every row of the trial.
  MeanPart(Method method, const MeanData& data, const Vector& arm);

  // NaN if the observed rows cannot tell the arm from the covariates.
  [[nodiscard]] double estimate() const;

  // Returns null if the data show no variation to judge the estimate by, which is FEW_OBSERVED.
  [[nodiscard]] std::unique_ptr<Profile> profile() const;
  [[nodiscard]] bool has_profile() const { return has_profile_; }

  // Rows of leverage 1, which are fitted exactly whatever their outcome.
  [[nodiscard]] Index exact_rows() const;

  [[nodiscard]] const MeanData& data() const { return *data_; }
  [[nodiscard]] const Design& design() const { return design_; }  // The arm is its last column.
  [[nodiscard]] const LeastSquares& fit() const { return fit_; }
  [[nodiscard]] const Vector& residuals() const { return residuals_; }

 private:
  [[nodiscard]] bool has_normal_profile() const;
  [[nodiscard]] bool has_empirical_profile() const;
  [[nodiscard]] double rounding() const;

  Method method_;
  const MeanData* data_;
  Design design_;
  LeastSquares fit_;
  Vector residuals_;
  bool has_profile_;
};

}  // namespace trunccomp::adjusted
