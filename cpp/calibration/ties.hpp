#pragma once

// The values of δ at which shifted outcomes tie across the arms, as whole-number scores do at every
// whole δ. The permutation p-value jumps there.

#include <vector>

#include "calibration/shifted_permutations.hpp"

namespace trunccomp {

class Ties {
 public:
  // The trial is the one that `permutations` was made from.
  Ties(const ShiftedPermutations& permutations, const TrialView& trial);

  // Whether, at this δ, both arms share a value that is frequent enough to fill an arm. An
  // assignment can then be degenerate at this δ alone, so that p there differs from its values on
  // either side.
  [[nodiscard]] bool is_singular(double value) const;

  // The nearest tie within this distance of a value, or else the value itself. Outcomes that never
  // repeat are taken as continuous, and have no ties to speak of unless they are whole numbers.
  [[nodiscard]] double nearest(double value, double distance) const;

 private:
  struct Tally {
    double value;
    std::size_t count;
  };

  std::array<std::vector<Tally>, 2> arms_;  // the control's and the treated's, ascending
  std::vector<double> singular_;            // ascending
  double unit_;                             // about the spread of the outcomes
  bool is_discrete_ = true;
};

}  // namespace trunccomp
