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
  // One independent source of error: a standard error whose variance is over n, and that n.
  struct Source {
    double error = not_a_number;
    double count = 0;
  };

  std::array<Source, 2> arms_;
  // With lost survivors, a combined mean has two sources in each arm: the share that survives,
  // which is in `arms_`, and the mean of the values that are known.
  std::array<Source, 2> values_{{{0, 2}, {0, 2}}};
};

}  // namespace trunccomp
