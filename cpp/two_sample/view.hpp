#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>

#include "kernels/sample_summary.hpp"

namespace trunccomp {

constexpr std::ptrdiff_t size_of(NumberType type) {
  return type == NumberType::float64 || type == NumberType::int64 ? 8 : 4;
}

// R's NA_integer_, which reticulate hands over as a number. In an array of integers it is missing.
constexpr double r_missing_integer = std::numeric_limits<std::int32_t>::min();

// Numbers in someone else's memory, at any alignment. The stride is in bytes.
struct View {
  const void* data = nullptr;
  std::size_t size = 0;
  std::ptrdiff_t stride = sizeof(double);
  NumberType type = NumberType::float64;

  template <class Number>
  [[nodiscard]] Number stored(std::size_t i) const {
    Number value = 0;
    std::memcpy(&value, part(i, 1).data, sizeof value);
    return value;
  }

  [[nodiscard]] double operator[](std::size_t i) const {
    if (type == NumberType::float64) return stored<double>(i);
    if (type == NumberType::float32) return stored<float>(i);
    if (type == NumberType::int64) return static_cast<double>(stored<std::int64_t>(i));
    return stored<std::int32_t>(i);
  }

  [[nodiscard]] bool has_integers() const {
    return type == NumberType::int32 || type == NumberType::int64;
  }

  [[nodiscard]] View part(std::size_t first, std::size_t count) const {
    const std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(first) * stride;
    return {static_cast<const std::byte*>(data) + offset, count, stride, type};
  }

  // The atom as these numbers hold it. In single precision, 0.1 is not the double 0.1.
  [[nodiscard]] double stored_atom(double atom) const {
    if (type != NumberType::float32 || !(std::abs(atom) <= std::numeric_limits<float>::max())) {
      return atom;
    }
    const double single = static_cast<float>(atom);
    return single == 0 ? atom : single;
  }

  // Writes the numbers as doubles, with every atom equal to `atom`.
  void copy_to(double* out, double atom) const {
    if (type == NumberType::float64) {
      for (std::size_t i = 0; i < size; ++i) out[i] = stored<double>(i);
      return;
    }
    const double code = stored_atom(atom);
    for (std::size_t i = 0; i < size; ++i) {
      const double value = (*this)[i];
      const bool is_missing = has_integers() && value == r_missing_integer;
      out[i] = value == code ? atom : is_missing ? std::numeric_limits<double>::quiet_NaN() : value;
    }
  }
};

}  // namespace trunccomp
