#pragma once

// Plain stand-ins for the AVX-512 intrinsics that the kernels use, after Intel's pseudo-code.
// Included ahead of kernels.cpp, this makes it compile its eight-lane branch for any CPU.

#include <cstdint>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#undef __AVX2__  // Or the kernels would include the real ones.
#define __AVX512F__ 1

namespace trunccomp::TRUNCCOMP_TARGET {

using __m512d = double __attribute__((vector_size(64)));
using __mmask8 = std::uint8_t;
enum Comparison : std::uint8_t { _CMP_NEQ_UQ };

// It touches no memory outside the mask.
static inline __m512d _mm512_mask_loadu_pd(__m512d others, __mmask8 mask, const double* from) {
  for (int lane = 0; lane < 8; ++lane) {
    if (mask >> lane & 1) others[lane] = from[lane];
  }
  return others;
}

static inline void _mm512_storeu_pd(double* to, __m512d values) {
  for (int lane = 0; lane < 8; ++lane) to[lane] = values[lane];
}

static inline __m512d _mm512_maskz_mov_pd(__mmask8 mask, __m512d values) {
  for (int lane = 0; lane < 8; ++lane) {
    if (!(mask >> lane & 1)) values[lane] = 0;
  }
  return values;
}

static inline __mmask8 _mm512_cmp_pd_mask(__m512d a, __m512d b, Comparison /*unequal*/) {
  int mask = 0;
  for (int lane = 0; lane < 8; ++lane) mask |= (a[lane] != b[lane] ? 1 : 0) << lane;
  return static_cast<__mmask8>(mask);
}

static inline __m512d _mm512_maskz_compress_pd(__mmask8 mask, __m512d values) {
  __m512d packed{};
  for (int lane = 0, kept = 0; lane < 8; ++lane) {
    if (mask >> lane & 1) packed[kept++] = values[lane];
  }
  return packed;
}

// The instruction is exact for a power of two, and otherwise within 2^-14. This errs by nearly all
// of that, to either side, so that what passes with it does not lean on a better estimate.
static inline __m512d _mm512_maskz_rcp14_pd(__mmask8 mask, __m512d values) {
  constexpr double error = 0.999 / (1 << 14);
  for (int lane = 0; lane < 8; ++lane) {
    const double value = values[lane];
    const std::uint64_t fraction = __builtin_bit_cast(std::uint64_t, value) << 12;
    const double side = __builtin_parityll(fraction) != 0 ? 1 : -1;
    values[lane] = (fraction == 0 ? 1 : 1 + side * error) / value;
  }
  return _mm512_maskz_mov_pd(mask, values);
}

}  // namespace trunccomp::TRUNCCOMP_TARGET
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

#include "kernels/vector.hpp"

static_assert(trunccomp::TRUNCCOMP_TARGET::lanes == 8);
