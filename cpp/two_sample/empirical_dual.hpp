#pragma once

// The two-sample empirical likelihood as one concave problem:
//
//   W1(δ) / 2 = max over (a, b, t) of Σ log u + Σ log v - k0 (a - 1) - k1 (b - 1) - t δ,
//   with u = a - t x / k0 over the controls and v = b + t y / k1 over the treated.
//
// At the maximum the weights are 1 / (k0 u) and 1 / (k1 v), and dW1/dδ = -2 t.

#include <array>
#include <cmath>

#include "kernels/kernels.hpp"
#include "support/constants.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// An arm's u as a line in its values x: u = level + tilt (x - centre) scale.
struct ArmLine {
  double centre = 0;
  double scale = 0;
  double level = 1;
  double tilt = 0;
};

struct DualSolution {
  double statistic = not_a_number;
  double multiplier = not_a_number;  // t, in the data's units
  std::array<ArmLine, 2> lines{};
};

inline double logarithm(Product product) {
  return std::log(product.mantissa) + product.exponent * std::log(2.0);
}

// Solves the problem anywhere in the finite range, at some tens of passes over the data. `side` is
// -1 for a value below the estimate and +1 above it.
DualSolution solve_from_edge(const Sample& control, const Sample& treated, double value, int side);

}  // namespace trunccomp
