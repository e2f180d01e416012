// With the threshold h and the latent correlation sin θ, two patients' survival has the covariance
//
//     1 / 2π ∫ exp(-h² / (1 + sin u)) du,   over u from 0 to θ.

#include "planning/latent_survival.hpp"

#include <algorithm>
#include <cmath>

#include "planning/quadrature.hpp"
#include "support/root.hpp"
#include "support/tails.hpp"

namespace trunccomp {

LatentSurvival latent_survival(double chance, double icc) {
  constexpr double panel_width = 0.1;
  const double tail = std::min(chance, 1 - chance);
  if (!(tail > 0)) return {std::copysign(infinity, chance - 0.5), 0};
  const double squared = chi_squared_with(std::log(2 * tail), 1);
  const double threshold = std::copysign(std::sqrt(squared), chance - 0.5);
  if (icc == 0) return {threshold, 0};

  const auto slope = [&](double angle) {
    return std::exp(-squared / (1 + std::sin(angle))) / (2 * pi * chance * (1 - chance));
  };
  const auto miss = [&](double angle) {
    double sum = 0;
    for (const auto& [u, weight] : nodes_between(0, angle, panel_width)) sum += weight * slope(u);
    return Tangent{sum - icc, slope(angle)};
  };
  return {threshold, std::sin(find_root(miss, {.low = 0, .high = pi / 2, .start = icc}))};
}

}  // namespace trunccomp
