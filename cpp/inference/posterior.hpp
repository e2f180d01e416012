#pragma once

// Rubin's (1981) Bayesian bootstrap: each draw gives the patients Dirichlet(1, ..., 1) weights and
// estimates every contrast again.

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "inference/contrast.hpp"

namespace trunccomp {

// A value for each row of the table of contrasts.
using Draw = std::array<double, contrasts.size()>;

// `average` takes a Measure to its ArmMeans.
template <class Average>
Draw compare_all(const Average& average) {
  Draw draw{};
  for (std::size_t i = 0; i < draw.size(); ++i) {
    draw.at(i) = contrasts.at(i).compare(average(contrasts.at(i).measure));
  }
  return draw;
}

// A trial whose contrasts can be estimated under any weights. It is immutable, so threads may
// share it.
class WeightedTrial {
 public:
  virtual ~WeightedTrial() = default;

  // How many weights a draw needs: one for each patient, or for each cluster.
  [[nodiscard]] virtual std::size_t units() const = 0;

  // The weights are positive and in the units' order, and their mean is about 1.
  // What a solver did not find is NaN.
  [[nodiscard]] virtual Draw estimate(std::span<const double> weights) const = 0;
};

// Independent standard exponentials, which are Dirichlet weights but for their sum. Each draw has
// its own random stream.
void draw_weights(std::uint64_t seed, std::uint64_t draw, std::span<double> weights);

// Fills `draws`, a matrix with a row for each contrast and a column for each draw, with those
// numbered from `first`. They depend on nothing but the seed and their
// numbers, so neither on `workers` nor on how a run is split into calls.
void draw_posterior(const WeightedTrial& trial, std::uint64_t seed, std::uint64_t first,
                    std::span<double> draws, std::size_t workers);

}  // namespace trunccomp
