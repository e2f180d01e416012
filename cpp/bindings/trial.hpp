#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "adjusted/trial_view.hpp"
#include "bindings/bindings.hpp"
#include "inference/permutation.hpp"

namespace trunccomp {

using ByColumn = py::array_t<double, py::array::f_style | py::array::forcecast>;

// Checks what a TrialView promises. The arrays must outlive it.
inline adjusted::TrialView view_trial(const Contiguous<double>& outcome,
                                      const Contiguous<bool>& observed,
                                      const Contiguous<bool>& treated, double atom,
                                      const std::optional<ByColumn>& covariates) {
  const py::ssize_t rows = outcome.size();
  if (rows == 0 || observed.size() != rows || treated.size() != rows ||
      (covariates && (covariates->ndim() != 2 || covariates->shape(0) != rows))) {
    throw py::value_error("every array needs one row for each patient, and at least one");
  }
  adjusted::TrialView trial{elements(outcome), elements(observed), elements(treated), {}, atom};
  if (covariates) trial.covariates = elements(*covariates);
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!is_finite(atom) || !std::ranges::all_of(trial.outcome, is_finite) ||
      !std::ranges::all_of(trial.covariates, is_finite)) {
    throw py::value_error("the outcomes, the atom and the covariates must be finite");
  }
  return trial;
}

// The same for a plan to permute the model's labels.
inline PermutationPlan view_plan(const Model& model,
                                 const std::optional<Contiguous<std::int64_t>>& strata,
                                 std::uint64_t resamples, std::uint64_t seed) {
  PermutationPlan plan{.strata = {}, .resamples = resamples, .seed = seed};
  if (strata) {
    plan.strata = elements(*strata);
    if (plan.strata.size() != model.labels().size() || plan.strata.empty() ||
        std::ranges::min(plan.strata) < 0) {
      throw py::value_error("strata must hold a code from 0 for each patient");
    }
  }
  return plan;
}

}  // namespace trunccomp
