#pragma once

// The passes over one arm's values. This header is compiled for every CPU target, so it holds
// plain data alone: the linker could merge an inline function into code for an older CPU.

#include <cstddef>

namespace trunccomp {

// `compress` may write this many doubles beyond the values that it keeps.
constexpr std::size_t kernel_padding = 8;

// The largest |z| for which `log_remainder` is exact to rounding.
constexpr double log_remainder_limit = 1.0 / 32;

// Values x, which a kernel sees as d = (x - centre) * scale.
struct Centred {
  const double* values;
  std::size_t size;
  double centre;
  double scale;
};

// Of the values that `compress` kept. A NaN among them makes the sum NaN.
struct Extent {
  std::size_t count;
  double min;
  double max;
  double sum;
};

// The sums of d, d^2 and d^3.
struct PowerSums {
  double first;
  double second;
  double third;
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

struct Kernels {
  const char* name;
  const RegressionKernels* regression;

  // Copies the values that differ from the atom to `out`, which may be `values` itself.
  Extent (*compress)(const double* values, std::size_t size, double atom, double* out);

  PowerSums (*power_sums)(const Centred& data);

  // The smallest |d|.
  double (*nearest)(const Centred& data);

  NewtonSums (*newton_sums)(const Centred& data, double level, double tilt);

  // The product of 1 + z, with z = lift + tilt * d. No `run` factors may overflow together.
  Product (*product)(const Centred& data, double lift, double tilt, std::size_t run);

  // The sum of log(1 + z) - z, without cancellation, for small z.
  double (*log_remainder)(const Centred& data, double lift, double tilt);
};

}  // namespace trunccomp
