#pragma once

// Counts the extreme assignments at many values of δ without solving each at every one.
//
// An assignment's margin is its √W1 less the data's, so it is extreme where its margin is 0 or
// more. At the estimate all assignments are extreme. Going outwards, a margin nearly always turns
// negative once and stays so. A stretch is an interval of δ, and it lists as undecided only the
// assignments whose margin changes sign in it, or is near 0 at either end. A cut splits a stretch
// in two at some δ, and solves only the undecided assignments there.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "calibration/shifted_permutations.hpp"

namespace trunccomp {

// A place on one side of the estimate. Its position, side times δ, grows outwards.
struct Mark {
  double position;
  double root;  // of the data's W1; NaN if its solver failed
};

// An assignment, with its margin at each end of a stretch.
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

  // An upper bound on the number of extreme assignments anywhere in the stretch.
  [[nodiscard]] std::uint64_t most() const { return settled + undecided.size(); }
  [[nodiscard]] double width() const { return outer.position - inner.position; }
};

// The stretch from the estimate to infinity, in which every assignment is undecided.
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

// Makes the cuts of one search, round after round. It keeps each thread's comparer between rounds.
class Cutter {
 public:
  Cutter(const ShiftedPermutations& permutations, int side, std::size_t workers)
      : permutations_(&permutations), side_(side), workers_(workers), comparers_(1) {}

  // The result does not depend on the number of threads.
  std::vector<Halves> make_cuts(std::vector<Cut> cuts);

 private:
  using Comparer = ShiftedPermutations::Comparer;

  // What the solvers found at a cut.
  struct Solved {
    std::span<double> margins;
    double root = not_a_number;
    bool is_done = false;
  };

  Comparer& comparer(std::size_t thread);
  void solve_small_together(std::span<const Cut> cuts);
  void solve_the_rest(std::span<const Cut> cuts);

  const ShiftedPermutations* permutations_;
  int side_;
  std::size_t workers_;
  std::vector<std::unique_ptr<Comparer>> comparers_;

  // These belong to the current round. The first two have an entry for each cut.
  std::vector<Comparer::Place> places_;
  std::vector<Solved> solved_;
  std::vector<double> margins_;
  std::vector<Undecided> scratch_;
};

}  // namespace trunccomp
