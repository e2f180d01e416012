#pragma once

// The summaries of several arms. Each arm's values fill the lanes for its two passes, and the
// arithmetic between them has an arm in each lane.

#include "kernels/kernels.hpp"
#include "kernels/lanes.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

constexpr std::ptrdiff_t cache_line = 64;

// Combines term(x, is_value) over the vectors of an arm. Only the first has lanes without a value.
template <class Term, class Combine>
[[gnu::always_inline]] inline auto reduce(const Summary& arm, Term term, Combine combine) {
  // From this size the loop would wait for its sums, so it takes the vectors in pairs.
  constexpr std::size_t long_arm = 32 * lanes;
  const std::size_t whole = arm.size / lanes * lanes;
  const auto at = [&](std::size_t i) { return term(load(arm.values + i), ~Bits{}); };
  auto total = term(load(arm.values + whole), first_lanes(arm.size - whole));
  std::size_t i = 0;
  if (whole >= long_arm) {
    for (; i + lanes < whole; i += 2 * lanes) total = combine(total, combine(at(i), at(i + lanes)));
  }
#pragma GCC unroll 1
  for (; i < whole; i += lanes) total = combine(total, at(i));
  return total;
}

struct Extents {
  Vector min;
  Vector max;
  Vector sum;
};

[[gnu::always_inline]] inline Extents extents(Summary* const* arms, std::size_t count) {
  Vector partials[3][lanes];
  fill_columns(partials, count, [&](std::size_t i) {
    const Extents arm = reduce(
        *arms[i],
        [](Vector x, Bits is_value) {
          return Extents{is_value ? x : broadcast(huge), is_value ? x : broadcast(-huge),
                         is_value ? x : Vector{}};
        },
        [](const Extents& a, const Extents& b) {
          return Extents{lesser(a.min, b.min), greater(a.max, b.max), a.sum + b.sum};
        });
    partials[0][i] = arm.min;
    partials[1][i] = arm.max;
    partials[2][i] = arm.sum;
  });
  return {fold_each(partials[0], lesser), fold_each(partials[1], greater),
          fold_each(partials[2], plus)};
}

// Asks for one more line of the cache at each call, so that the fetching hides behind arithmetic.
struct Prefetcher {
  const char* next;
  std::size_t step;

  void operator()() {
    __builtin_prefetch(next, 0, 2);
    next += step;
  }
};

// The sums of d, d², d³ and d⁴, with d = (x - centre) scale.
[[gnu::noinline]] void power_sums(Summary* const* arms, std::size_t count, Vector centre,
                                  Vector scale, Vector (&sums)[4], Prefetcher& prefetcher) {
  struct Powers {
    Vector of[4];
  };
  Vector partials[4][lanes];
  Prefetcher prefetch = prefetcher;
  fill_columns(partials, count, [&](std::size_t i) {
    const Powers arm = reduce(
        *arms[i],
        [&](Vector x, Bits is_value) {
          prefetch();
          const Vector d = is_value ? (x - centre[i]) * scale[i] : Vector{};
          const Vector square = d * d;
          return Powers{{d, square, square * d, square * square}};
        },
        [](const Powers& a, const Powers& b) {
          return Powers{
              {a.of[0] + b.of[0], a.of[1] + b.of[1], a.of[2] + b.of[2], a.of[3] + b.of[3]}};
        });
    for (int j = 0; j < 4; ++j) partials[j][i] = arm.of[j];
  });
  prefetcher = prefetch;
  for (int j = 0; j < 4; ++j) sums[j] = fold_each(partials[j], plus);
}

// Summarises up to `lanes` arms.
void summarise_some(Summary* const* arms, std::size_t count, Prefetcher& prefetcher) {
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
  power_sums(arms, count, centre, scale, sums, prefetcher);
  const Bits misses = 2 * sums[0] * sums[0] * share > sums[1];
  if (fold(misses ? broadcast(1) : Vector{}, plus) > 0) {
    centre = misses ? centre + sums[0] * share * unit : centre;
    power_sums(arms, count, centre, scale, sums, prefetcher);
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

void summarise(Summary* const* arms, std::size_t count, const void* upcoming) {
  Prefetcher prefetcher{static_cast<const char*>(upcoming), cache_line};
  if (upcoming == nullptr) prefetcher = {reinterpret_cast<const char*>(arms), 0};
  for (std::size_t i = 0; i < count; i += lanes) {
    summarise_some(arms + i, lesser(lanes, count - i), prefetcher);
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
