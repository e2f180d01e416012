#pragma once

// The test of one effect in all of a trial's subgroups.

#include <cstdint>
#include <span>
#include <vector>

#include "inference/model.hpp"
#include "support/tails.hpp"

namespace trunccomp {

// What became of one subgroup in the test of one contrast.
enum class Share : std::uint8_t {
  compared,
  left_out,  // The data cannot inform the contrast.
  // The estimate is at its limit, and has no standard error. That is the strongest evidence, so
  // the subgroup may not be left out, and there is no test.
  at_limit,
};

struct HeterogeneityAnswer {
  // A χ² value. It is NaN if `df` is 0, if a subgroup is at its limit, or if a solver failed or the
  // clusters are too few. It is infinite if no value is within the reach of every subgroup.
  double statistic = not_a_number;
  int df = 0;
  Tail tail{not_a_number, not_a_number};
  // Whether no assignment of some subgroup was as extreme as its data at the common value.
  bool pvalue_is_bound = false;
  std::vector<std::vector<Share>> shares{};  // For each contrast, and each subgroup.
};

// Tests the contrasts together: by the least sum of the subgroups' profiles if each contrast has
// one, and otherwise by Cochran's Q, or with clusters by the jackknife. Calibrated subgroups give
// their calibrated profiles and small-sample errors, and score statistics for the risks.
HeterogeneityAnswer heterogeneity_of(std::span<const Model* const> subgroups,
                                     std::span<const Contrast> tested);

}  // namespace trunccomp
