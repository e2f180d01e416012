#pragma once

// The two parts together, for any model: the joint test, the region and the surface.

#include <array>
#include <cstddef>
#include <span>

#include "answers/reason.hpp"
#include "inference/model.hpp"
#include "support/tails.hpp"

namespace trunccomp {

// The flags to report. NO_ATOMS is not one of them if the outcome has no atom.
Status status_of(const Model& model);

struct JointAnswer {
  Test test;
  Tail tail;
};
JointAnswer joint_test_of(const Model& model);

// The test of any null hypothesis, by a model that was made for that of no effect. For any other
// than that one, the model is neither calibrated nor a pool.
Test test_at(const Model& model, Null null);

// By closed testing, a part is shown to differ if both the joint test and its own test reject. Its
// adjusted p-value is the larger of those two, and the chance of any false claim is at most alpha.
// The mean part comes first in each pair. A part that the joint test leaves out has NaN.
struct ClosedTest {
  std::array<double, 2> own{not_a_number, not_a_number};
  std::array<double, 2> adjusted{not_a_number, not_a_number};
};
ClosedTest closed_test_of(const Test& test, double joint_pvalue);

// What there is to say of the assignments of a calibration or a permutation test.
Reasons reasons_of(const PermutationCount& count);

// Writes the closed boundary of the confidence region, at two or more points. It is NaN unless the
// data inform both parts.
Reason region_of(const Model& model, const Level& level, std::span<double> mean_diff,
                 std::span<double> log_odds_ratio);

// Writes W on a grid, with a row for each mean difference and a column for each log odds ratio.
Reason surface_of(const Model& model, std::span<const double> mean_diff,
                  std::span<const double> log_odds_ratio, std::span<double> statistics);

// The finite range that a surface's default axis has for one part. It holds the 99% region, and
// where that is unbounded it runs on until W has levelled off.
struct Extent {
  Interval ends;
  Reason reason = Reason::none;
};
Extent extent_to_show(const Model& model, Contrast part);

}  // namespace trunccomp
