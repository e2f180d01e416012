#pragma once

// The table of contrasts. A contrast compares one measure between the arms, and models know only
// the measures, so a new comparison of an old measure with a Wald interval needs a row here and no
// other C++. Python's table, in _base/contrasts.py, adds the labels.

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

// The kinds of interval. Each has a test, which is its inverse.
enum class Kind : std::uint8_t { profile, wald, projected, score };

// In which trials of independent patients a contrast has a profile likelihood.
enum class Profiled : std::uint8_t { always, without_covariates, never };

struct ContrastRow {
  const char* name;
  Contrast contrast;
  Measure measure;
  Scale scale;
  Profiled profiled;
  Kind usual_kind;  // `default_kind` in answers/kinds.cpp has the exceptions.

  [[nodiscard]] constexpr bool is_ratio() const { return scale == Scale::log_ratio; }

  // Whether it concerns only who was observed. The variance then follows from the fitted
  // probabilities, and costs no degrees of freedom.
  [[nodiscard]] constexpr bool is_binary() const {
    return measure == Measure::log_odds || measure == Measure::atom_risk;
  }

  [[nodiscard]] constexpr bool is_risk() const { return measure == Measure::atom_risk; }

  // A risk may be 0, but a ratio of outcomes has no meaning unless both are positive.
  [[nodiscard]] double compare(const ArmMeans& means) const {
    if (!is_ratio()) return means.difference;
    const bool positive = means.control > 0 && means.treated > 0;
    return positive || is_binary() ? means.log_ratio() : not_a_number;
  }
};

inline constexpr auto contrasts = std::to_array<ContrastRow>({
    {"mean_diff", Contrast::mean_diff, Measure::observed_mean, Scale::difference, Profiled::always,
     Kind::profile},
    {"log_odds_ratio", Contrast::log_odds_ratio, Measure::log_odds, Scale::difference,
     Profiled::always, Kind::profile},
    {"combined_diff", Contrast::combined_diff, Measure::combined_mean, Scale::difference,
     Profiled::without_covariates, Kind::wald},
    {"atom_risk_diff", Contrast::atom_risk_diff, Measure::atom_risk, Scale::difference,
     Profiled::without_covariates, Kind::profile},
    {"log_atom_risk_ratio", Contrast::log_atom_risk_ratio, Measure::atom_risk, Scale::log_ratio,
     Profiled::without_covariates, Kind::profile},
    {"log_mean_ratio", Contrast::log_mean_ratio, Measure::observed_mean, Scale::log_ratio,
     Profiled::never, Kind::wald},
    {"log_combined_ratio", Contrast::log_combined_ratio, Measure::combined_mean, Scale::log_ratio,
     Profiled::never, Kind::wald},
});

// The two contrasts that the joint test is of.
inline constexpr std::array parts_of_w{Contrast::mean_diff, Contrast::log_odds_ratio};

constexpr bool is_part_of_w(Contrast contrast) {
  return contrast == parts_of_w[0] || contrast == parts_of_w[1];
}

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
