#pragma once

#include <algorithm>

#include "inference/trial.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// One arm's patients, by whether they have the atom. The counts need not be whole numbers.
struct ArmCounts {
  double atoms = 0;
  double survivors = 0;

  [[nodiscard]] double patients() const { return atoms + survivors; }
  [[nodiscard]] double risk() const { return atoms / patients(); }
};

inline ArmCounts counts_of(const Sample& arm) {
  return {static_cast<double>(arm.atoms()), static_cast<double>(arm.patients() - arm.atoms())};
}

// A trial's 2×2 table of arm by atom.
struct FourfoldTable {
  ArmCounts control;
  ArmCounts treated;

  [[nodiscard]] double atoms() const { return control.atoms + treated.atoms; }
  [[nodiscard]] double survivors() const { return control.survivors + treated.survivors; }

  // Whether the smallest expected count is under 5, which is the usual rule for when a χ²
  // approximation fails. It depends on the margins alone, and so not on the estimate.
  [[nodiscard]] bool has_few_events() const {
    constexpr double least_expected = 5;
    const double smaller_arm = std::min(control.patients(), treated.patients());
    return std::min(atoms(), survivors()) * smaller_arm < least_expected * (atoms() + survivors());
  }
};

inline FourfoldTable table_of(const TrialView& trial) {
  std::size_t treated = 0;
  std::size_t survivors = 0;
  std::size_t both = 0;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    const auto is_treated = static_cast<std::size_t>(trial.treated[row]);
    const auto survived = static_cast<std::size_t>(trial.observed[row]);
    treated += is_treated;
    survivors += survived;
    both += is_treated & survived;
  }
  const auto counts = [](std::size_t patients, std::size_t alive) {
    return ArmCounts{static_cast<double>(patients - alive), static_cast<double>(alive)};
  };
  return {counts(trial.patients() - treated, survivors - both), counts(treated, both)};
}

}  // namespace trunccomp
