#pragma once

// Without covariates, a contrast compares one mean from each of two independent arms.

#include <array>

#include "inference/model.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

ArmMeans arm_means(Measure measure, const Sample& control, const Sample& treated, double atom);

// What each arm adds to a contrast's standard error. It is NaN where the data show no variation
// to judge the estimate by, and infinite where the estimate is.
class ArmErrors {
 public:
  ArmErrors(Contrast contrast, Method method, const Sample& control, const Sample& treated,
            double atom);

  [[nodiscard]] Wald sandwich() const;
  [[nodiscard]] Wald small_sample() const;

 private:
  std::array<double, 2> errors_{not_a_number, not_a_number};  // Variances are over n, not n - 1.
  std::array<double, 2> counts_{};
};

}  // namespace trunccomp
