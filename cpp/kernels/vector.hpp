#pragma once

// A vector of doubles for the CPU target being compiled, and the few operations that the
// compiler's vector extension lacks. Everything here has internal linkage.

#include <cstddef>
#include <cstdint>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace trunccomp::TRUNCCOMP_TARGET {

#if defined(__AVX512F__)
constexpr std::size_t lanes = 8;
#elif defined(__AVX2__)
constexpr std::size_t lanes = 4;
#else
constexpr std::size_t lanes = 2;
#endif

using Vector = double __attribute__((vector_size(lanes * sizeof(double))));
using Bits = std::int64_t __attribute__((vector_size(lanes * sizeof(double))));

static inline Vector broadcast(double value) { return value - Vector{}; }

static inline Vector load(const void* from) {
  Vector vector;
  __builtin_memcpy(&vector, from, sizeof vector);
  return vector;
}

// Each target supplies:
//   load_first(from, count, fill)   the first `count` < lanes values, and `fill` in the other lanes
//   keep_first(vector, count)       the first `count` <= lanes lanes, and 0 in the others
//   store_unequal(to, vector, atom) packs the lanes that differ from the atom; returns how many
//   quotient(a, b)                  a / b, to within 3 ulp

#if defined(__AVX512F__)

static inline __mmask8 first(std::size_t count) { return static_cast<__mmask8>((1U << count) - 1); }

static inline Vector load_first(const double* from, std::size_t count, double fill) {
  return _mm512_mask_loadu_pd(broadcast(fill), first(count), from);
}

static inline Vector keep_first(Vector vector, std::size_t count) {
  return _mm512_maskz_mov_pd(first(count), vector);
}

static inline std::size_t store_unequal(double* to, Vector vector, Vector atom) {
  const __mmask8 kept = _mm512_cmp_pd_mask(vector, atom, _CMP_NEQ_UQ);
  _mm512_storeu_pd(to, _mm512_maskz_compress_pd(kept, vector));
  return static_cast<std::size_t>(__builtin_popcount(kept));
}

// Two Newton steps from the 14-bit estimate take less than half the time of a division.
static inline Vector quotient(Vector a, Vector b) {
  Vector inverse = _mm512_maskz_rcp14_pd(first(lanes), b);
  inverse += inverse * (1.0 - b * inverse);
  return a * (inverse + inverse * (1.0 - b * inverse));
}

#elif defined(__AVX2__)

static inline Bits first(std::size_t count) {
  return Bits{0, 1, 2, 3} < static_cast<std::int64_t>(count);
}

static inline Vector load_first(const double* from, std::size_t count, double fill) {
  const Bits mask = first(count);
  return mask ? Vector(_mm256_maskload_pd(from, __m256i(mask))) : broadcast(fill);
}

static inline Vector keep_first(Vector vector, std::size_t count) {
  return Vector(Bits(vector) & first(count));
}

static inline std::size_t store_unequal(double* to, Vector vector, Vector atom) {
  // For each set of kept lanes, the 32-bit halves to move to the front, one to a byte.
  static constexpr std::int64_t moves[16] = {
      0,          0x0100,         0x0302,         0x03020100,        0x0504,     0x05040100,
      0x05040302, 0x050403020100, 0x0706,         0x07060100,        0x07060302, 0x070603020100,
      0x07060504, 0x070605040100, 0x070605040302, 0x0706050403020100};
  const int kept = _mm256_movemask_pd(_mm256_cmp_pd(vector, atom, _CMP_NEQ_UQ));
  const __m256i order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(moves[kept]));
  _mm256_storeu_pd(to, _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(vector), order)));
  return static_cast<std::size_t>(__builtin_popcount(static_cast<unsigned>(kept)));
}

static inline Vector quotient(Vector a, Vector b) { return a / b; }

#else

static inline Vector load_first(const double* from, std::size_t /*count*/, double fill) {
  return Vector{*from, fill};
}

static inline Vector keep_first(Vector vector, std::size_t count) {
  return Vector{vector[0], count == lanes ? vector[1] : 0};
}

static inline std::size_t store_unequal(double* to, Vector vector, Vector atom) {
  const auto kept = vector != atom;  // -1 where true
  to[0] = vector[0];
  to[-kept[0]] = vector[1];
  return static_cast<std::size_t>(-kept[0] - kept[1]);
}

static inline Vector quotient(Vector a, Vector b) { return a / b; }

#endif

// All lanes combined into one, in a fixed order: the lower half with the upper, and so on.
template <class Combine>
static inline double fold(Vector v, Combine combine) {
  using Pair = double __attribute__((vector_size(2 * sizeof(double))));
  const auto pair = [v](std::size_t i) { return Pair{v[i % lanes], v[(i + 1) % lanes]}; };
  Pair two = pair(0);
  if (lanes == 4) two = combine(two, pair(2));
  if (lanes == 8) two = combine(combine(two, pair(4)), combine(pair(2), pair(6)));
  return combine(two[0], two[1]);
}

}  // namespace trunccomp::TRUNCCOMP_TARGET
