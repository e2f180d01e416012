#pragma once

// What every function of trunccomp.h shares: no exception leaves it, it can be interrupted, and it
// leaves a message.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string_view>

#include "answers/reason.hpp"
#include "c_interface/trunccomp.h"
#include "inference/model.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::c {

// No memory holds more numbers than this in one array.
constexpr std::int64_t largest_count = std::int64_t{1} << 40;
// An interval holds about 128 bytes for each resample.
constexpr std::int64_t most_resamples = 100'000'000;

// Adds to the calling thread's message. It allocates nothing, so it can report a lack of memory.
void say(std::string_view sentences) noexcept;

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

inline std::size_t checked_count(std::int64_t count, std::int64_t least, const char* message) {
  require(count >= least && count <= largest_count, message);
  return static_cast<std::size_t>(count);
}

// The size of an array of two axes.
inline std::size_t checked_product(std::size_t rows, std::size_t columns) {
  require(rows == 0 || columns <= static_cast<std::size_t>(largest_count) / rows,
          "An array is too large for any memory. Check the sizes.");
  return rows * columns;
}

Method checked_method(int method);
double checked_atom(double atom);
Level checked_level(double confidence_level);
std::size_t checked_workers(int workers);
std::uint64_t checked_resamples(std::int64_t resamples);
Null checked_null(double mean_diff, double log_odds_ratio);

// Throws if the resamples are too few for an interval (1 degree of freedom) or a region (2).
void require_resolution(std::uint64_t resamples, const Level& level, int df);

// A struct that carries its size. One from a later header is accepted if the fields that this
// version does not know are all 0.
template <class Struct>
Struct checked_struct(const Struct* given) {
  constexpr std::size_t largest_size = 4096;
  require(given != nullptr, "The description of the trials is a null pointer.");
  require(given->size >= sizeof(Struct) && given->size <= largest_size,
          "The struct's field `size` is wrong. Set it to the sizeof the struct.");
  const auto* const bytes = reinterpret_cast<const unsigned char*>(given);
  require(std::all_of(bytes + sizeof(Struct), bytes + given->size, [](auto x) { return x == 0; }),
          "The struct sets fields that this version of trunccomp does not know. Upgrade it.");
  return *given;
}

// Fills an output with NaN, which is what it holds if the call then fails.
inline void clear(double* out, std::size_t size) {
  require(out != nullptr, "An output is a null pointer.");
  std::fill_n(out, size, not_a_number);
}

void begin_call() noexcept;
void heed_interrupt(std::chrono::steady_clock::time_point& due);
int status_of_exception() noexcept;

// `compute` returns the flags.
template <class Compute>
int guarded(Compute compute) noexcept {
  begin_call();
  try {
    std::chrono::steady_clock::time_point due;
    const InterruptScope scope([&due] { heed_interrupt(due); });
    return compute();
  } catch (...) {
    return status_of_exception();
  }
}

}  // namespace trunccomp::c
