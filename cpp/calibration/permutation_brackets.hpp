#pragma once

// Counts the extreme assignments at many values of δ without solving each at every one.
//
// Going out from the estimate, where all are extreme, an assignment nearly always falls behind the
// data once and stays behind. So a stretch of δ keeps only those whose verdict differs at its ends,
// or is close at either, and a cut through the stretch solves only those.

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "calibration/shifted_permutations.hpp"

namespace trunccomp {

// A place on one side of the estimate. Its position, side times δ, grows outwards.
struct Mark {
  double position;
  double root;  // of the data's W1; NaN if its solver failed
};

// An assignment with its `ShiftedPermutations::Comparer::lead` at each end of a stretch.
struct Undecided {
  std::uint64_t assignment;
  double inner;
  double outer;
};

struct Stretch {
  Mark inner;
  Mark outer;
  std::uint64_t settled = 0;  // extreme throughout
  std::vector<Undecided> undecided;

  // No place in the stretch has more extreme assignments.
  [[nodiscard]] std::uint64_t most() const { return settled + undecided.size(); }
  [[nodiscard]] double width() const { return outer.position - inner.position; }
};

// From the estimate's position to infinity, with every assignment undecided.
Stretch whole_side(const ShiftedPermutations& permutations, double position);

struct Cut {
  Stretch stretch;
  double position;
};

struct Halves {
  Stretch inner;
  Stretch outer;
  std::uint64_t extreme = 0;        // at the cut
  std::uint64_t not_converged = 0;  // counted as extreme, which can only raise the p-value
};

// Makes the cuts on up to `workers` threads, on which the result does not depend.
std::vector<Halves> make_cuts(const ShiftedPermutations& permutations, int side,
                              std::span<const Cut> cuts, std::size_t workers);

}  // namespace trunccomp
