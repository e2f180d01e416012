#pragma once

// Group sequential levels for the joint test, which has two degrees of freedom.

#include <cstdint>
#include <span>
#include <vector>

namespace trunccomp {

// Lan and DeMets' spending functions, of O'Brien and Fleming's form and of Pocock's.
enum class Spending : std::uint8_t { obrien_fleming, pocock };

// Looks must be this far apart, as a share of the patients. The work grows as they come closer.
constexpr double least_look_gap = 0.001;

// `fractions` are the shares of the patients at each look. They rise to 1, by at least that gap,
// and these functions throw std::invalid_argument otherwise.

// The nominal level of each look. It is 0 at a look so early that what it may spend underflows.
std::vector<double> interim_levels(std::span<const double> fractions, double alpha,
                                   Spending spending);

// The chance that a trial without an effect rejects at some look, given their nominal levels.
double overall_level(std::span<const double> fractions, std::span<const double> levels);

}  // namespace trunccomp
