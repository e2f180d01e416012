#pragma once

// A copy of the generator in support/random.hpp, since a kernel may not include that header. Each
// number depends only on its place in the stream, so AVX-512 can compute one in each lane. The
// other targets have no vector multiplication of 64-bit integers, and compute one at a time.

#include <cstddef>
#include <cstdint>

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

void draw_below(std::uint64_t state, const std::uint32_t* __restrict bounds, std::size_t count,
                std::uint32_t* __restrict draws) {
  for (std::size_t i = 0; i < count; ++i) {
    std::uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    z ^= z >> 31;
    // These are the highest bits of z times the bound.
#ifdef __AVX512F__
    const std::uint64_t carry = (z & UINT32_MAX) * bounds[i] >> 32;
    draws[i] = static_cast<std::uint32_t>(((z >> 32) * bounds[i] + carry) >> 32);
#else
    draws[i] = static_cast<std::uint32_t>(static_cast<__uint128_t>(z) * bounds[i] >> 64);
#endif
  }
}

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
