#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "inference/profile.hpp"

namespace trunccomp {

// Signed roots of W, at which to invert any number of profiles.
class Roots {
 public:
  explicit Roots(const std::vector<double>& roots);

  // For each root, its `bound`. Many are interpolated, if a check shows that this loses nothing.
  void trace(Profile& profile, std::span<double> values) const;

 private:
  std::vector<double> distinct_;     // ascending
  std::vector<std::size_t> places_;  // of each root among them
};

// Each part's roots along a `region_boundary`. The trials of a batch share them.
struct Circle {
  Circle(double level, std::size_t points);

  Roots cosines;
  Roots sines;
};

}  // namespace trunccomp
