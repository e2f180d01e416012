#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "inference/model.hpp"

namespace trunccomp {

// The least and the greatest statistic that tie with this one. The allowance is wider than the
// solvers' rounding, and too narrow to move a p-value.
constexpr double least_tied(double statistic) { return statistic * (1 - 1e-8) - 1e-10; }
constexpr double greatest_tied(double statistic) { return statistic * (1 + 1e-8) + 1e-10; }

struct PermutationPlan {
  // A code from 0 for each patient, or empty for one stratum. Labels move within strata.
  std::span<const std::int64_t> strata;
  std::uint64_t resamples = 0;
  std::uint64_t seed = 0;
};

// Tries every assignment if there are at most `resamples`, and else that many at random. The
// count does not depend on `workers`.
PermutationCount permute(const Model& model, const PermutationPlan& plan, std::size_t workers);

// Whether the p-value from `permute`, without strata, is at most alpha. It stops permuting as
// soon as the answer is certain.
bool permutation_rejects(const Model& model, std::uint64_t resamples, double alpha,
                         std::uint64_t seed);

}  // namespace trunccomp
