#pragma once

// The summaries of several arms. Each arm's values fill the lanes for its two passes, and the
// arithmetic between them has an arm in each lane.

#include "kernels/kernels.hpp"
#include "kernels/lanes.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// Calls visit(x, is_value) on each vector of an arm. Only the first call has lanes without a value.
template <class Visit>
[[gnu::always_inline]] inline void each_vector(const Summary& arm, Visit visit) {
  const std::size_t whole = arm.size / lanes * lanes;
  visit(load(arm.values + whole), first_lanes(arm.size - whole));
#pragma GCC unroll 1
  for (std::size_t i = 0; i < whole; i += lanes) visit(load(arm.values + i), ~Bits{});
}

struct Extents {
  Vector min;
  Vector max;
  Vector sum;
};

[[gnu::always_inline]] inline Extents extents(Summary* const* arms, std::size_t count) {
  Vector partials[3][lanes];
  fill_columns(partials, count, [&](std::size_t i) {
    Extents arm{broadcast(huge), broadcast(-huge), Vector{}};
    each_vector(*arms[i], [&](Vector x, Bits is_value) {
      arm = {lesser(is_value ? x : broadcast(huge), arm.min),
             greater(is_value ? x : broadcast(-huge), arm.max),
             arm.sum + (is_value ? x : Vector{})};
    });
    partials[0][i] = arm.min;
    partials[1][i] = arm.max;
    partials[2][i] = arm.sum;
  });
  return {fold_each(partials[0], lesser), fold_each(partials[1], greater),
          fold_each(partials[2], plus)};
}

// The sums of d, d², d³ and d⁴, with d = (x - centre) scale.
[[gnu::noinline]] void power_sums(Summary* const* arms, std::size_t count, Vector centre,
                                  Vector scale, Vector (&sums)[4]) {
  Vector partials[4][lanes];
  fill_columns(partials, count, [&](std::size_t i) {
    Vector arm[4] = {};
    each_vector(*arms[i], [&](Vector x, Bits is_value) {
      const Vector d = is_value ? (x - centre[i]) * scale[i] : Vector{};
      const Vector square = d * d;
      arm[0] += d;
      arm[1] += square;
      arm[2] += square * d;
      arm[3] += square * square;
    });
    for (int j = 0; j < 4; ++j) partials[j][i] = arm[j];
  });
  for (int j = 0; j < 4; ++j) sums[j] = fold_each(partials[j], plus);
}

// At most `lanes` of them.
void summarise_some(Summary* const* arms, std::size_t count) {
  const auto [min, max, sum] = extents(arms, count);
  const Vector size = by_lane([&](std::size_t i) { return arms[i < count ? i : 0]->count; });
  const Vector share = 1 / greater(size, broadcast(1));
  Vector centre = size > 0 ? lesser(max, greater(min, sum * share)) : broadcast(__builtin_nan(""));

  // The power of two below the range, as far as its reciprocal is a normal number too.
  constexpr std::int64_t exponent_bits = std::int64_t{0x7ff} << 52;
  const Vector range = lesser(greater(max - min, broadcast(0x1p-1000)), broadcast(0x1p1000));
  const Vector unit = min < max ? Vector(Bits(range) & exponent_bits) : broadcast(1);
  const Vector scale = Vector(Bits(broadcast(0x1p1023)) - Bits(unit));

  // Where the values differ only in their last digits, the plain mean can miss them all. The
  // double nearest to the true mean is within one standard deviation of it.
  Vector sums[4];
  power_sums(arms, count, centre, scale, sums);
  const Bits misses = 2 * sums[0] * sums[0] * share > sums[1];
  if (fold(misses ? broadcast(1) : Vector{}, plus) > 0) {
    centre = misses ? centre + sums[0] * share * unit : centre;
    power_sums(arms, count, centre, scale, sums);
  }

  const Vector shift = sums[0] * share;
  const Vector square = shift * shift;
  const Vector offset = shift * unit;
  const Vector second = sums[1] * share - square;
  const Vector third = sums[2] * share - shift * (3 * second + square);
  const Vector fourth = sums[3] * share - shift * (4 * third + shift * (6 * second + square));
  for (std::size_t i = 0; i < count; ++i) {
    Summary& arm = *arms[i];
    arm.min = min[i];
    arm.max = max[i];
    arm.centre = centre[i];
    arm.offset = offset[i];
    arm.scale = scale[i];
    arm.second_moment = second[i];
    arm.third_moment = third[i];
    arm.fourth_moment = fourth[i];
  }
}

void summarise(Summary* const* arms, std::size_t count) {
  for (std::size_t i = 0; i < count; i += lanes) summarise_some(arms + i, lesser(lanes, count - i));
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
