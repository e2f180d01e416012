#pragma once

// The table of contrasts. A contrast compares one measure between the arms, and models know only
// the measures, so a new comparison of an old measure needs a row here and no other code. Python's
// table, in _base/contrasts.py, adds the labels and the default intervals.

#include <array>
#include <cstddef>
#include <cstdint>

#include "inference/arm_means.hpp"

namespace trunccomp {

// What is averaged in each arm. Models `switch` on it without a default, so the compiler names
// each place that a new one needs.
enum class Measure : std::uint8_t { observed_mean, log_odds, atom_risk, combined_mean };

enum class Scale : std::uint8_t { difference, log_ratio };

// Each is treated minus control, with 0 for no effect: a ratio is analysed as its logarithm.
enum class Contrast : std::uint8_t {
  mean_diff,
  log_odds_ratio,
  combined_diff,
  atom_risk_diff,
  log_atom_risk_ratio,
  log_mean_ratio,
  log_combined_ratio,
};

struct ContrastRow {
  const char* name;
  Contrast contrast;
  Measure measure;
  Scale scale;

  [[nodiscard]] constexpr bool is_ratio() const { return scale == Scale::log_ratio; }

  // Whether it concerns only who was observed. The variance then follows from the fitted
  // probabilities, and costs no degrees of freedom.
  [[nodiscard]] constexpr bool is_binary() const {
    return measure == Measure::log_odds || measure == Measure::atom_risk;
  }

  // A risk may be 0, but a ratio of outcomes has no meaning unless both are positive.
  [[nodiscard]] double compare(const ArmMeans& means) const {
    if (!is_ratio()) return means.difference;
    const bool positive = means.control > 0 && means.treated > 0;
    return positive || is_binary() ? means.log_ratio() : not_a_number;
  }
};

inline constexpr auto contrasts = std::to_array<ContrastRow>({
    {"mean_diff", Contrast::mean_diff, Measure::observed_mean, Scale::difference},
    {"log_odds_ratio", Contrast::log_odds_ratio, Measure::log_odds, Scale::difference},
    {"combined_diff", Contrast::combined_diff, Measure::combined_mean, Scale::difference},
    {"atom_risk_diff", Contrast::atom_risk_diff, Measure::atom_risk, Scale::difference},
    {"log_atom_risk_ratio", Contrast::log_atom_risk_ratio, Measure::atom_risk, Scale::log_ratio},
    {"log_mean_ratio", Contrast::log_mean_ratio, Measure::observed_mean, Scale::log_ratio},
    {"log_combined_ratio", Contrast::log_combined_ratio, Measure::combined_mean, Scale::log_ratio},
});

// Throws std::out_of_range for a contrast without a row.
constexpr const ContrastRow& row_of(Contrast contrast) {
  return contrasts.at(static_cast<std::size_t>(contrast));
}

static_assert(
    [] {
      for (const ContrastRow& row : contrasts) {
        if (&row_of(row.contrast) != &row) return false;
      }
      return true;
    }(),
    "The rows come in the order of the enumeration.");

}  // namespace trunccomp
