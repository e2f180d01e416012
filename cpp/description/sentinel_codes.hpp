#pragma once

// Finds values that look like a code, for death or for a missing value, and not like a measurement.
//
// There are two signs. A gap cuts a value off from the rest, and the more usual a code it is, the
// smaller the gap may be. Or many patients share one value on the other side of the atom.

#include <cstddef>
#include <span>
#include <vector>

namespace trunccomp {

struct SuspectedCode {
  double value;
  std::size_t patients;
  bool is_across_atom;  // If not, it is far from the rest.
};

// The values must be sorted, with any NaN last. In an outcome, any value that several patients
// share may be a code. The atom is NaN unless it marks the dead.
std::vector<SuspectedCode> suspected_codes(std::span<const double> ordered, bool is_outcome,
                                           double atom);

}  // namespace trunccomp
