#pragma once

// Arithmetic in which each lane is a problem of its own. No lane's result depends on another lane,
// or on which lane it is. Everything here has internal linkage.

#include <cstddef>
#include <cstdint>
#include <utility>

#include "kernels/vector.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

constexpr double huge = __builtin_inf();
constexpr auto plus = [](auto a, auto b) { return a + b; };
constexpr auto times = [](auto a, auto b) { return a * b; };
constexpr auto lesser = [](auto a, auto b) { return a < b ? a : b; };
constexpr auto greater = [](auto a, auto b) { return a > b ? a : b; };

// The vector whose lane i is element(i). Compilers make loads or shuffles of it.
template <class Element>
[[gnu::always_inline]] inline Vector by_lane(Element element) {
  return [&]<std::size_t... Lane>(std::index_sequence<Lane...>) __attribute__((always_inline)) {
    return Vector{element(Lane)...};
  }(std::make_index_sequence<lanes>());
}

// Lane i combines all lanes of vectors[i]. That takes a third of the shuffles of as many `fold`s.
template <std::size_t Count = lanes, class Combine>
[[gnu::always_inline]] inline Vector fold_each(const Vector* vectors, Combine combine) {
  if constexpr (Count == 1) {
    return *vectors;
  } else {
    constexpr std::size_t half = Count / 2;
    const Vector a = fold_each<half>(vectors, combine);
    const Vector b = fold_each<half>(vectors + half, combine);
    return combine(by_lane([&](std::size_t i) { return i & half ? b[i ^ half] : a[i]; }),
                   by_lane([&](std::size_t i) { return i & half ? b[i] : a[i ^ half]; }));
  }
}

// Calls fill(i), which writes column i, for each of `count` > 0 problems. The lanes that have no
// problem of their own repeat the first.
template <std::size_t Rows, class Fill>
[[gnu::always_inline]] inline void fill_columns(Vector (&partials)[Rows][lanes], std::size_t count,
                                                Fill fill) {
  std::size_t i = 0;
  do {
    fill(i);
  } while (++i < count);
  for (; i < lanes; ++i) {
    for (auto& row : partials) row[i] = row[0];
  }
}

inline Bits first_lanes(std::size_t count) {
  return by_lane([](std::size_t i) { return static_cast<double>(i); }) <
         static_cast<int>(count) * 1.0;
}

inline Vector magnitude(Vector x) { return Vector(Bits(x) & INT64_MAX); }

inline Vector square_root(Vector x) {
  Vector root{};
  for (std::size_t i = 0; i < lanes; ++i) root[i] = __builtin_sqrt(x[i]);
  return root;
}

// Takes the power of two out of a positive x, so that it lies in [low, 2 low), and returns that.
inline Vector take_exponent(Vector& x, double low = 1) {
  constexpr int fraction_bits = 52;
  constexpr std::int64_t bias = std::int64_t{1023} << fraction_bits;
  using Unsigned = std::uint64_t __attribute__((vector_size(sizeof(Vector))));
  const Unsigned biased = (Unsigned(x) + Unsigned(bias - Bits(broadcast(low)))) >> fraction_bits;
  x = Vector(Unsigned(x) + bias - (biased << fraction_bits));
  // A small integer in the last bits of 2^52 is added to it. AVX2 has no other conversion.
  return Vector(biased | Unsigned(broadcast(0x1p52))) - (0x1p52 + 1023);
}

// The sum of coefficient(i) x^i for i below Count, by Estrin's scheme: its products do not wait for
// each other.
template <int Count, class Coefficient>
[[gnu::always_inline]] inline Vector polynomial(Vector x, Coefficient coefficient) {
  if constexpr (Count == 1) {
    return coefficient(0);
  } else {
    return polynomial<(Count + 1) / 2>(x * x, [&](int i) __attribute__((always_inline)) {
      return 2 * i + 1 < Count ? coefficient(2 * i) + x * coefficient(2 * i + 1)
                               : coefficient(2 * i);
    });
  }
}

// log((1 + x) 2^exponent) to 2 ulp, for a normal, positive 1 + x.
[[gnu::always_inline]] inline Vector log_1p(Vector x, Vector exponent = Vector{}) {
  constexpr double root_half = 0.7071067811865476;
  constexpr double log_two = 0.6931471805599453;
  Vector mantissa = 1 + x;
  const Vector shift = take_exponent(mantissa, root_half);
  const Vector f = shift == 0 ? x : mantissa - 1;
  // log(1 + f) = 2 (s + s³/3 + ...) with s = f / (2 + f), and 2 s = f - s f. Here s² < 0.03.
  const Vector s = f / (2 + f);
  const Vector rest = polynomial<10>(s * s, [](int i) { return broadcast(2.0 / (2 * i + 3)); });
  return (exponent + shift) * log_two + (f - s * (f - s * s * rest));
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
