#pragma once

// The passes over one arm's values. This header is compiled for every CPU target, so it holds
// plain data alone: the linker could merge an inline function into code for an older CPU.

#include <cstddef>

#include "kernels/sample_summary.hpp"

namespace trunccomp {

// Values x, which a kernel sees as d = (x - centre) * scale.
struct Centred {
  const double* values;
  std::size_t size;
  double centre;
  double scale;
};

// What a problem's target is: the distance of δ from its estimate, or the signed root of W1.
enum class Goal : bool { distance, root };

// One point on the profile of a two-sample empirical likelihood.
struct Problem {
  const Summary* arms[2];
  double target;
  // Each arm's λ, on the smaller of the two arms' scales. On entry it is the starting point, or 0
  // for none, and on return it is where the solver ended.
  double lambdas[2];
  // Written once it is solved. The slope is that of W1 in δ.
  double statistic;
  double distance;
  double slope;
};

// With r = 1 / (level + tilt * d): the sums of r, d r, r^2, d r^2 and d^2 r^2.
struct NewtonSums {
  double r;
  double dr;
  double rr;
  double drr;
  double ddrr;
};

// mantissa * 2^exponent
struct Product {
  double mantissa;
  double exponent;
};

struct RegressionKernels;
struct PermutationKernels;

struct Kernels {
  const char* name;
  const RegressionKernels* regression;
  const PermutationKernels* permutations;

  // Copies the values that differ from the atom to `out`, and returns their number. The values may
  // have any alignment. If they are doubles, `out` may be `values` itself.
  std::size_t (*compress)(NumberType type, const void* values, std::size_t size, double atom,
                          double* out);

  // The same for up to `full_group` arms whose values lie `stride` bytes apart. It moves each of
  // `outs` to the end of what it kept.
  void (*compress_strided)(NumberType type, const void* const* arms, std::size_t count,
                           std::size_t size, std::ptrdiff_t stride, double atom, double** outs);

  // Fills in all that follows from each arm's values, size and count. A NaN among the values
  // makes the centre NaN, and leaves the rest without meaning. Meanwhile it has memory fetch what
  // lies from `upcoming` on, unless that is null.
  void (*summarise)(Summary* const* arms, std::size_t count, const void* upcoming);

  // The smallest |d|.
  double (*nearest)(const Centred& data);

  NewtonSums (*newton_sums)(const Centred& data, double level, double tilt);

  // The product of 1 + z, with z = lift + tilt * d. No `run` factors may overflow together.
  Product (*product)(const Centred& data, double lift, double tilt, std::size_t run);

  // Takes one pass over each problem's values. Moves those that need another to the front, and
  // returns their number. A problem that is neither among them nor solved is beyond this method.
  std::size_t (*advance)(Goal goal, Problem** problems, std::size_t count);

  // How many of a sparse matrix's positions are at most the one before them.
  std::int32_t (*count_falls)(const std::int32_t* positions, std::int32_t size);
};

}  // namespace trunccomp
