#pragma once

#include <algorithm>
#include <optional>

#include "bindings/bindings.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {

// Checks a plan to permute the model's labels. The strata must outlive it.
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
