#pragma once

// What a sample shares with the kernels. Like kernels.hpp, this holds plain data alone.

#include <cstddef>
#include <cstdint>

namespace trunccomp {

// A buffer of kept values has room for this many more, which kernels may write and read.
constexpr std::size_t kernel_padding = 8;

// The most trials that are loaded together. As many doubles fill a line of the cache.
constexpr std::size_t full_group = 8;

// The types in which outcomes are read in place. They become doubles as they are loaded.
enum class NumberType : std::uint8_t { float64, float32, int64, int32 };

// One arm's observed values, in a buffer with padding. `Sample` explains the fields.
struct Summary {
  const double* values;
  std::size_t size;
  double count;  // the size again
  double min;
  double max;
  double centre;
  double offset;
  double scale;
  double second_moment;
  double third_moment;
  double fourth_moment;
};

}  // namespace trunccomp
