#include "planning/site_order.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace trunccomp {

std::vector<std::int64_t> site_order(std::span<const double> shares, std::size_t patients) {
  if (shares.empty() ||
      !std::ranges::all_of(shares, [](double x) { return std::isfinite(x) && x > 0; })) {
    throw std::invalid_argument("the sites need positive sizes");
  }
  const double largest = std::ranges::max(shares);
  double total = 0;
  for (const double share : shares) total += share / largest;

  // Each site gets the whole part of its quota, and the largest remainders get one more.
  std::vector<std::size_t> counts;
  std::vector<std::pair<double, std::size_t>> remainders;
  std::size_t placed = 0;
  for (const double share : shares) {
    const double quota = share / largest / total * static_cast<double>(patients);
    remainders.emplace_back(std::floor(quota) - quota, counts.size());
    placed += counts.emplace_back(static_cast<std::size_t>(quota));
  }
  std::ranges::sort(remainders);
  for (std::size_t i = 0; placed + i < patients; ++i) ++counts[remainders.at(i).second];

  std::vector<std::pair<double, std::int64_t>> arrivals;
  for (std::size_t site = 0; site < counts.size(); ++site) {
    for (std::size_t k = 0; k < counts[site]; ++k) {
      arrivals.emplace_back((static_cast<double>(k) + 0.5) / static_cast<double>(counts[site]),
                            site);
    }
  }
  std::ranges::sort(arrivals);
  std::vector<std::int64_t> order(patients);
  std::ranges::transform(arrivals, order.begin(), [](const auto& each) { return each.second; });
  return order;
}

}  // namespace trunccomp
