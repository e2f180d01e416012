#pragma once

#include <cstdint>

namespace trunccomp {

// SplitMix64 (Steele, Lea and Flood, 2014). The standard library's distributions differ between
// implementations, and a seed has to give the same permutations everywhere.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mix(mix(seed) + stream)) {}

  [[nodiscard]] std::uint64_t state() const { return state_; }
  std::uint64_t bits() { return mix(state_ += 0x9e3779b97f4a7c15); }

  // Uniform on 0 to bound - 1, with a bias below bound / 2^64.
  std::uint64_t below(std::uint64_t bound) {
    return static_cast<std::uint64_t>((static_cast<__uint128_t>(bits()) * bound) >> 64);
  }

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

}  // namespace trunccomp
