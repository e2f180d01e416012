#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "inference/model.hpp"
#include "kernels/dispatch.hpp"
#include "support/random.hpp"
#include "two_sample/two_sample_model.hpp"

namespace trunccomp {

// The 95% quantiles of χ² with 1 and 2 degrees of freedom.
constexpr double chi2_1 = 3.841458820694124;
constexpr double chi2_2 = 5.991464547107979;

// Within tolerance * (1 + |value|).
inline doctest::Approx near(double value, double tolerance = 1e-9) {
  return doctest::Approx(value).epsilon(tolerance);
}

// On the open interval (0, 1).
inline double uniform(Random& random) {
  constexpr std::uint64_t steps = std::uint64_t{1} << 50;
  return (static_cast<double>(random.below(steps)) + 0.5) / steps;
}

// The AVX-512 kernels on the stand-ins of eight_lanes.hpp.
namespace eight_lanes {
extern const Kernels kernels;
}

// Runs a check with those and each of this CPU's targets. The fastest comes last, and stays in use.
template <class Check>
void for_each_target(Check check) {
  auto targets = available_kernels();
  targets.push_back(&eight_lanes::kernels);
  for (auto target = targets.rbegin(); target != targets.rend(); ++target) {
    INFO("target ", doctest::String((*target)->name));
    select_kernels(**target);
    check();
  }
}

// A trial's rows. The atom is 0.
struct Rows {
  std::vector<double> outcomes;
  std::vector<std::uint8_t> observed;
  Labels treated;

  Rows(const std::vector<double>& control, const std::vector<double>& treated_arm) {
    for (const double value : control) add(value, 0);
    for (const double value : treated_arm) add(value, 1);
  }

  void add(double value, std::uint8_t arm) {
    outcomes.push_back(value);
    observed.push_back(value != 0);
    treated.push_back(arm);
  }

  [[nodiscard]] Trial trial() const {
    Trial result({.outcome = outcomes, .observed = {}, .treated = {}});
    result.observed.resize(outcomes.size());
    result.treated.resize(outcomes.size());
    std::ranges::copy(observed, std::begin(result.observed));
    std::ranges::copy(treated, std::begin(result.treated));
    return result;
  }

  [[nodiscard]] TwoSampleModel model(Method method) const { return {method, trial().view()}; }
};

// Skewed values, of which every third is the atom.
inline std::vector<double> skewed_arm(std::size_t size, std::uint64_t seed) {
  Random random(seed, 0);
  std::vector<double> values(size);
  for (std::size_t i = 0; i < size; ++i) values[i] = i % 3 == 0 ? 0 : 1 - std::log(uniform(random));
  return values;
}

// What every model promises on regular data, to a tolerance.
void check_model(const Model& model, double tolerance);

}  // namespace trunccomp
