#pragma once

// The first pass over an arm: it reads the outcomes where the caller holds them, converts them to
// doubles, and keeps those that are not the atom. Everything here has internal linkage.

#include "kernels/kernels.hpp"
#include "kernels/lanes.hpp"
#include "kernels/moments.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

template <class Number>
Number number_at(const void* first, std::ptrdiff_t offset) {
  Number value = 0;
  __builtin_memcpy(&value, static_cast<const char*>(first) + offset, sizeof value);
  return value;
}

// Before AVX-512, x86 has no instruction that converts a vector of 64-bit integers. So each half
// of an integer is written into the last bits of a power of two, which is then subtracted.
[[gnu::always_inline]] inline Vector to_doubles(Bits integers) {
#if defined(__x86_64__) && !defined(__AVX512DQ__)
  using Unsigned = std::uint64_t __attribute__((vector_size(sizeof(Vector))));
  const auto low = Vector((Unsigned(integers) & 0xffffffff) | Unsigned(broadcast(0x1p52)));
  const auto high = Vector((Unsigned(integers) >> 32) ^ Unsigned(broadcast(0x1p84 + 0x1p63)));
  return (high - (0x1p84 + 0x1p63 + 0x1p52)) + low;
#else
  return __builtin_convertvector(integers, Vector);
#endif
}

// A vector of numbers that lie `stride` bytes apart.
template <class Number>
[[gnu::always_inline]] inline Vector load_spaced(const void* first, std::ptrdiff_t offset,
                                                 std::ptrdiff_t stride) {
  if constexpr (Number{1} / 2 == 0 && sizeof(Number) == sizeof(double)) {
    return to_doubles(Bits(load_spaced<double>(first, offset, stride)));
  } else {
    return by_lane([&](std::ptrdiff_t i) {
      return static_cast<double>(number_at<Number>(first, offset + i * stride));
    });
  }
}

// A vector of numbers that lie next to each other.
template <class Number>
[[gnu::always_inline]] inline Vector load_adjacent(const void* first) {
  constexpr bool is_integer = Number{1} / 2 == 0;
  if constexpr (sizeof(Number) == sizeof(double)) {
    return is_integer ? to_doubles(Bits(load(first))) : load(first);
  } else {
#if defined(__AVX2__) && !defined(__AVX512F__)
    // GCC would convert each half of the vector by itself.
    const __m128i four = _mm_loadu_si128(static_cast<const __m128i*>(first));
    return is_integer ? _mm256_cvtepi32_pd(four) : _mm256_cvtps_pd(_mm_castsi128_ps(four));
#else
    return load_spaced<Number>(first, 0, sizeof(Number));
#endif
  }
}

// Stores every value but advances only past those that are kept, which avoids a branch that no CPU
// could predict.
template <class Number>
double* keep(const void* first, std::ptrdiff_t offset, double atom, double* out) {
  const auto value = static_cast<double>(number_at<Number>(first, offset));
  *out = value;
  return out + (value != atom ? 1 : 0);
}

// Where a store goes depends on the values before it, and a load may have to wait until it knows
// that. So this loads a run of vectors before it stores any.
template <class Number, std::size_t Count>
[[gnu::always_inline]] inline double* keep_run(const char* first, double atom, double* out) {
  Vector run[Count];
#pragma GCC unroll 8
  for (std::size_t i = 0; i < Count; ++i) {
    run[i] = load_adjacent<Number>(first + i * lanes * sizeof(Number));
  }
#pragma GCC unroll 8
  for (const Vector x : run) out += store_unequal(out, x, broadcast(atom));
  return out;
}

template <class Number>
std::size_t compress_adjacent(const void* values, std::size_t size, double atom, double* out) {
  constexpr std::size_t long_run = 6;
  constexpr std::size_t vector_bytes = lanes * sizeof(Number);
  const char* next = static_cast<const char*>(values);
  double* end = out;
  for (; size >= long_run * lanes; size -= long_run * lanes, next += long_run * vector_bytes) {
    end = keep_run<Number, long_run>(next, atom, end);
  }
  for (; size >= lanes; size -= lanes, next += vector_bytes) {
    end = keep_run<Number, 1>(next, atom, end);
  }
  for (; size > 0; --size, next += sizeof(Number)) end = keep<Number>(next, 0, atom, end);
  return static_cast<std::size_t>(end - out);
}

// A few patients of each arm in turn. Where the arms lie side by side, each line of the cache is
// then fetched once, and not once for each arm.
template <class Number, std::size_t Count>
void compress_in_turn(const void* const* arms, std::size_t size, std::ptrdiff_t stride, double atom,
                      double** outs) {
  constexpr auto width = static_cast<std::ptrdiff_t>(lanes);
  // A CPU cannot anticipate reads from so many places, so this prefetches the next group of trials,
  // which is likely to lie beside this one.
  const auto prefetch = [&](std::ptrdiff_t offset) {
    if (Count > 1)
      __builtin_prefetch(static_cast<const char*>(arms[Count - 1]) + offset + cache_line, 0, 2);
  };
  double* ends[Count];
  for (std::size_t j = 0; j < Count; ++j) ends[j] = outs[j];
  std::ptrdiff_t offset = 0;
  for (; size >= lanes; size -= lanes, offset += width * stride) {
    for (std::ptrdiff_t i = 0; i < width; ++i) prefetch(offset + i * stride);
    Vector run[Count];
#pragma GCC unroll 8
    for (std::size_t j = 0; j < Count; ++j) run[j] = load_spaced<Number>(arms[j], offset, stride);
#pragma GCC unroll 8
    for (std::size_t j = 0; j < Count; ++j)
      ends[j] += store_unequal(ends[j], run[j], broadcast(atom));
  }
  for (; size > 0; --size, offset += stride) {
    prefetch(offset);
    for (std::size_t j = 0; j < Count; ++j) ends[j] = keep<Number>(arms[j], offset, atom, ends[j]);
  }
  for (std::size_t j = 0; j < Count; ++j) outs[j] = ends[j];
}

// Calls `pass` with a zero of the given type.
template <class Pass>
[[gnu::always_inline]] inline auto for_type(NumberType type, Pass pass) {
  if (type == NumberType::float64) return pass(double{});
  if (type == NumberType::float32) return pass(float{});
  if (type == NumberType::int64) return pass(std::int64_t{});
  return pass(std::int32_t{});
}

std::size_t compress(NumberType type, const void* values, std::size_t size, double atom,
                     double* out) {
  return for_type(type, [&]<class Number>(Number) {
    return compress_adjacent<Number>(values, size, atom, out);
  });
}

void compress_strided(NumberType type, const void* const* arms, std::size_t count, std::size_t size,
                      std::ptrdiff_t stride, double atom, double** outs) {
  for_type(type, [&]<class Number>(Number) {
    if (count == full_group) {
      compress_in_turn<Number, full_group>(arms, size, stride, atom, outs);
    } else {
      for (std::size_t j = 0; j < count; ++j)
        compress_in_turn<Number, 1>(arms + j, size, stride, atom, outs + j);
    }
  });
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
