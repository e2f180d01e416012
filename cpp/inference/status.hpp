#pragma once

#include <cstdint>

namespace trunccomp {

// Bits of a result's status. Python's `Status` has the same values.
using Status = std::uint8_t;

namespace status {
constexpr Status ok = 0;
constexpr Status few_observed = 1;
constexpr Status no_atoms = 2;
constexpr Status no_overlap = 4;
constexpr Status zero_cell = 8;
constexpr Status missing = 16;
constexpr Status not_converged = 32;
constexpr Status inestimable = 64;
constexpr Status few_clusters = 128;
}  // namespace status

}  // namespace trunccomp
