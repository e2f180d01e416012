#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "inference/inversion.hpp"
#include "inference/profile.hpp"

namespace trunccomp {

// The `bound` at each signed root of W, where consecutive roots are neighbours. Many are
// interpolated, if a check shows that this loses nothing.
void trace_roots(Profile& profile, std::span<const double> roots, std::span<double> values);

// The signed roots of W1 and W2 at each point of a region's boundary. They lie on a circle, since
// W1 + W2 is constant there, and all trials of a batch share them.
class Circle {
 public:
  Circle(double level, std::size_t points);

  [[nodiscard]] bool is_for(double level, std::size_t points) const {
    return level == level_ && points == sines_.size();
  }

  [[nodiscard]] Boundary boundary(Profile& mean, Profile& odds) const;

  // Each writes as many values as there are points.
  void trace_mean(Profile& profile, std::span<double> values) const;
  void trace_odds(Profile& profile, std::span<double> values) const;

 private:
  double level_;
  std::vector<double>
      cosines_;  // of the first half of the turn, which the second repeats backwards
  std::vector<double> sines_;
};

}  // namespace trunccomp
