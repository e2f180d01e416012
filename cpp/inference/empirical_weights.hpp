#pragma once

#include <array>
#include <vector>

#include "inference/status.hpp"
#include "support/constants.hpp"

namespace trunccomp {

// The two-sample empirical likelihood's constrained maximum, in the paper's terms. With a status,
// every number is NaN.
struct Weights {
  std::array<std::vector<double>, 2> weights;
  std::array<double, 2> lambdas{not_a_number, not_a_number};
  double mean = not_a_number;  // μ, the weighted mean of the controls
  Status status = status::ok;
};

}  // namespace trunccomp
