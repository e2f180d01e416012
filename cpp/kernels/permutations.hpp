#pragma once

// The passes that bound W1 under many assignments of the arms, without solving any of them. Like
// kernels.hpp, this holds plain data alone.

#include <cstddef>
#include <cstdint>

#include "kernels/sample_summary.hpp"

namespace trunccomp {

// An assignment is a bit mask: row i has label 1 if bit i % 64 of word i / 64 is set. The bits
// beyond the last row are 0.
using MaskWord = std::uint64_t;
constexpr std::size_t rows_per_word = 64;

// The most assignments in one call, which is a multiple of every target's lanes.
constexpr std::size_t most_masks = 256;

// What a pass finds for each assignment. W1 at 0 lies between `low` and `high`, with room for the
// rounding of both the pass and the solver. They are 0 and infinity if nothing is known, which is
// always so for an assignment that might be degenerate.
struct StatisticBounds {
  double low[most_masks];
  double high[most_masks];
  double guess[most_masks];      // It is at least `low`, and at most W1 as a rule.
  double direction[most_masks];  // It has the sign of the estimated effect of label 1.
};

// The outcomes of a trial without covariates.
struct PermutedValues {
  const double* values;
  std::size_t rows;
  double counts[2];  // of the rows with each label
};

// The same outcomes before they are shifted. A shift is subtracted from the rows that were treated
// in the actual trial, which have 1 in `labels`.
struct UnshiftedValues {
  const double* values;
  const double* labels;
  std::size_t rows;
  double counts[2];
  double mean;
  double* scratch;  // room for `kernel_padding` times (2 rows + 1) doubles
};

// An assignment whose W1 is wanted at some shift. If W1 is far from the threshold, the result may
// be an upper bound on W1 that lies on the same side of the threshold. A threshold of NaN asks for
// W1 itself.
struct ShiftedAssignment {
  const MaskWord* mask;
  double shift;
  double threshold;
};

// A trial with covariates. Its rows are sorted into groups, as in `adjusted::Design`.
struct PermutedRegression {
  std::size_t rows;
  const std::ptrdiff_t* bits;  // each row's place in a mask
  std::size_t groups;
  const std::ptrdiff_t* starts;  // of each group, and then the number of rows
  std::size_t width;
  const double* columns;    // orthonormal, and orthogonal to the groups
  const double* residuals;  // of the outcomes' fit without the arm
  const double* leverages;  // A leverage of 1 is stored as 0.
  double residual_square;   // the residuals' sum of squares

  // regression_bounds.hpp defines these three.
  double leverage;       // H
  double residual_norm;  // β
  double residual_peak;  // β∞

  double* scratch;      // room for `kernel_padding` times (2 rows + groups + words + 1) doubles
  double* row_scratch;  // room for a double for each row
};

struct PermutationKernels {
  // For the empirical likelihood, and for the normal model.
  void (*empirical)(const PermutedValues& trial, const MaskWord* const* masks, std::size_t count,
                    StatisticBounds& out);
  void (*normal)(const PermutedValues& trial, const MaskWord* const* masks, std::size_t count,
                 StatisticBounds& out);

  // The same with covariates. A lower bound is easier to prove if it need not exceed `threshold`.
  // These do not notice an arm whose outcomes all tie.
  void (*adjusted_empirical)(const PermutedRegression& trial, const MaskWord* const* masks,
                             std::size_t count, double threshold, StatisticBounds& out);
  void (*adjusted_normal)(const PermutedRegression& trial, const MaskWord* const* masks,
                          std::size_t count, StatisticBounds& out);

  // Solves the empirical likelihood without covariates. It writes NaN for an assignment that is
  // hard or might be degenerate.
  void (*solve_shifted)(const UnshiftedValues& trial, const ShiftedAssignment* problems,
                        std::size_t count, double* statistics);

  // What `Random::below` gives for each bound in turn, from this state.
  void (*draw_below)(std::uint64_t state, const std::uint32_t* bounds, std::size_t count,
                     std::uint32_t* draws);
};

}  // namespace trunccomp
