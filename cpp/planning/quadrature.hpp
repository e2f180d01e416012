#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/constants.hpp"

namespace trunccomp {

struct Node {
  double place;
  double weight;
};

// Gauss and Legendre's rule on (-1, 1). Its places are the roots of Legendre's polynomial.
inline const std::array<Node, 16>& gauss_legendre() {
  static const auto rule = [] {
    std::array<Node, 16> nodes{};
    constexpr auto n = static_cast<double>(nodes.size());
    constexpr int newton_steps = 8;  // Four reach the last digit from these starts.
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      double x = std::cos(pi * (static_cast<double>(i) + 0.75) / (n + 0.5));
      double slope = 0;
      for (int step = 0; step < newton_steps; ++step) {
        double value = 1;
        double before = 0;
        for (std::size_t degree = 1; degree <= nodes.size(); ++degree) {
          const auto k = static_cast<double>(degree);
          const double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
          before = value;
          value = next;
        }
        slope = n * (x * value - before) / (x * x - 1);
        x -= value / slope;
      }
      nodes.at(i) = {x, 2 / ((1 - x * x) * slope * slope)};
    }
    return nodes;
  }();
  return rule;
}

// The nodes of that rule on equal panels, none wider than `width`, from `low` to `high`.
inline std::vector<Node> nodes_between(double low, double high, double width) {
  const auto panels = static_cast<std::size_t>(std::ceil((high - low) / width));
  const double half = (high - low) / static_cast<double>(panels) / 2;
  std::vector<Node> nodes;
  for (std::size_t panel = 0; panel < panels; ++panel) {
    const double middle = low + static_cast<double>(2 * panel + 1) * half;
    for (const auto& [place, weight] : gauss_legendre()) {
      nodes.push_back({middle + place * half, weight * half});
    }
  }
  return nodes;
}

}  // namespace trunccomp
