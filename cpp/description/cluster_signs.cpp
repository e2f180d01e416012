#include "description/cluster_signs.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <stdexcept>

namespace trunccomp {
namespace {

// With fewer values, a column is more likely to describe the arms, as a dose does.
constexpr std::ptrdiff_t fewest_values = 8;
constexpr std::ptrdiff_t fewest_values_an_arm = 3;
// A column is named only if randomising single patients would keep each of its values within one
// arm with less than this chance.
constexpr double greatest_chance = 1e-6;

}  // namespace

bool look_like_clusters(std::span<const std::int64_t> sizes, std::span<const bool> is_treated) {
  if (sizes.size() != is_treated.size()) throw std::invalid_argument("each value needs an arm");
  const auto values = std::ssize(sizes);
  const auto in_treated = std::ranges::count(is_treated, true);
  const auto repeated = std::ranges::count_if(sizes, [](std::int64_t size) { return size > 1; });
  if (values < fewest_values || std::min(in_treated, values - in_treated) < fewest_values_an_arm ||
      2 * repeated <= values) {
    return false;
  }
  double patients = 0;
  double treated = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    patients += static_cast<double>(sizes[i]);
    if (is_treated[i]) treated += static_cast<double>(sizes[i]);
  }
  // A value's m patients share an arm with the chance p^m + q^m, where p is the larger arm's share.
  const double p = std::max(treated, patients - treated) / patients;
  double log_chance = 0;
  for (const std::int64_t size : sizes) {
    const auto m = static_cast<double>(size);
    log_chance += m * std::log(p) + std::log1p(std::pow((1 - p) / p, m));
  }
  return log_chance < std::log(greatest_chance);
}

}  // namespace trunccomp
