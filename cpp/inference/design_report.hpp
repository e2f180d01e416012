#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace trunccomp {

// Why the arm's effect cannot be estimated.
enum class Refusal : std::uint8_t {
  none,
  too_many_coefficients,  // for the patients who have a value
  arm_aliased,
  arm_aliased_among_observed,
  too_few_clusters,  // for the effect to be estimable without each of them in turn
};

// What became of a model's covariates, for the caller to report or to refuse. The defaults describe
// a model that has none.
struct DesignReport {
  // Columns that add nothing to either part of the model, counted from 0.
  std::vector<std::ptrdiff_t> dropped{};
  // Columns that add nothing among the patients who have a value.
  std::vector<std::ptrdiff_t> dropped_from_mean{};
  // Patients of whom the covariates tell with certainty whether they were observed.
  std::ptrdiff_t separated_rows = 0;
  // Patients whose value the linear model fits exactly, whatever it is (leverage 1).
  std::ptrdiff_t exact_rows = 0;
  // The intercept and the arm count too.
  std::ptrdiff_t coefficients = 2;
  // Whether some lost survivor is in a category in which no survivor has a value.
  bool has_unpredictable_lost = false;
  Refusal refusal = Refusal::none;
};

}  // namespace trunccomp
