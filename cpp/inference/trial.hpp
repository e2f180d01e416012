#pragma once

// One trial's data, as every model takes them. Only the shortcut for batches without covariates or
// calibration does without: it loads each arm straight into a `Sample` (two_sample/sample.hpp).

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <valarray>
#include <vector>

namespace trunccomp {

// The number of a factor's indicator columns. The first level has none.
inline std::size_t indicators_of(std::size_t levels) { return levels > 0 ? levels - 1 : 0; }

// A trial in the caller's memory, with at least one patient. The first three arrays have an entry
// for each patient. The others are empty unless the trial has them.
struct TrialView {
  // Finite wherever `has_value` is true, and ignored elsewhere.
  std::span<const double> outcome;
  // True for a survivor, lost or not, and false for a patient who has the atom.
  std::span<const bool> observed;
  std::span<const bool> treated;
  // The model's columns other than the intercept and the arm, one after another. All are finite.
  std::span<const double> covariates{};
  double atom = 0;
  // True for a lost survivor: a patient who is known to be alive, but has no value.
  std::span<const bool> lost{};
  // Each patient's cluster, as a code of 0 or more. The codes need not be consecutive.
  std::span<const std::int64_t> cluster{};
  // False if the outcome has no atom. Everyone is then observed, and `atom` may be any number.
  bool has_atom = true;
  // One more covariate may be a factor of two or more `levels`, such as the site. This is each
  // patient's level, from 0. It stands for indicator columns that would follow `covariates`.
  std::span<const std::int64_t> level{};
  std::size_t levels = 0;

  [[nodiscard]] std::size_t patients() const { return outcome.size(); }
  [[nodiscard]] bool has_covariates() const { return !covariates.empty() || !level.empty(); }
  [[nodiscard]] std::size_t columns() const {
    return covariates.size() / patients() + indicators_of(levels);
  }
  [[nodiscard]] bool is_lost(std::size_t row) const { return !lost.empty() && lost[row]; }
  [[nodiscard]] bool has_value(std::size_t row) const { return observed[row] && !is_lost(row); }
  [[nodiscard]] bool has_lost() const;
};

// A trial that owns its data. To analyse changed data, such as shifted outcomes or other arms, edit
// a copy and hand its view to `make_model`.
struct Trial {
  explicit Trial(const TrialView& trial);

  // Only the given rows of a trial, in the given order.
  Trial(const TrialView& trial, std::span<const std::size_t> rows);

  [[nodiscard]] TrialView view() const;

  // The flags are valarrays because a std::vector<bool> has no contiguous storage to view.
  std::vector<double> outcome;
  std::valarray<bool> observed;
  std::valarray<bool> treated;
  std::vector<double> covariates;
  double atom;
  std::valarray<bool> lost;
  std::vector<std::int64_t> cluster;
  bool has_atom;
  std::vector<std::int64_t> level;
  std::size_t levels;
};

// Python writes NaN for the atom of a trial that has none. Any number will do for its value then.
inline double atom_value(double atom) { return std::isnan(atom) ? 0 : atom; }

// A null hypothesis.
struct Null {
  double mean_diff = 0;
  double log_odds_ratio = 0;
};

}  // namespace trunccomp
