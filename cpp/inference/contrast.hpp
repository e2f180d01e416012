#pragma once

#include <array>
#include <cstdint>

namespace trunccomp {

// Every contrast is a difference, treated minus control, with 0 for no effect: a ratio is analysed
// as its logarithm. Models `switch` on it without a default, so the compiler names each place that
// a new one needs. Python's table, in _base/contrasts.py, adds labels and default intervals.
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
  Contrast contrast;
  const char* name;
};

// In the order of the enumeration.
inline constexpr std::array contrasts{
    ContrastRow{Contrast::mean_diff, "mean_diff"},
    ContrastRow{Contrast::log_odds_ratio, "log_odds_ratio"},
    ContrastRow{Contrast::combined_diff, "combined_diff"},
    ContrastRow{Contrast::atom_risk_diff, "atom_risk_diff"},
    ContrastRow{Contrast::log_atom_risk_ratio, "log_atom_risk_ratio"},
    ContrastRow{Contrast::log_mean_ratio, "log_mean_ratio"},
    ContrastRow{Contrast::log_combined_ratio, "log_combined_ratio"},
};

}  // namespace trunccomp
