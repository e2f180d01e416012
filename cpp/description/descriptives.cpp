#include "description/descriptives.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/arithmetic.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {
namespace {

// Ascending values, each with its weight and the sum of the weights up to it.
struct Weighted {
  std::vector<double> values;
  std::vector<double> weights;
  std::vector<double> ends;
};

// The sum of term(i) for i from `first` up to `last`. By halves, its error grows only as log n.
template <class Term>
double sum_of(std::size_t first, std::size_t last, const Term& term) {  // NOLINT(misc-no-recursion)
  if (last - first == 1) return term(first);
  const std::size_t middle = first + (last - first) / 2;
  return sum_of(first, middle, term) + sum_of(middle, last, term);
}

Weighted merged(std::span<const double> alive, double survivors, std::span<const double> atoms) {
  const auto with_value = static_cast<double>(std::max<std::size_t>(alive.size(), 1));
  Weighted all;
  all.values.reserve(alive.size() + atoms.size());
  all.weights.reserve(alive.size() + atoms.size());
  all.ends.reserve(alive.size() + atoms.size());
  auto value = alive.begin();
  auto atom = atoms.begin();
  while (value != alive.end() || atom != atoms.end()) {
    const bool is_atom = value == alive.end() || (atom != atoms.end() && *atom <= *value);
    all.values.push_back(is_atom ? *atom++ : *value++);
    all.weights.push_back(is_atom ? 1 : survivors / with_value);
    // A running sum would miss a whole rank by rounding, and so put a quartile just off the atom.
    all.ends.push_back(static_cast<double>(atom - atoms.begin()) +
                       static_cast<double>(value - alive.begin()) * survivors / with_value);
  }
  return all;
}

// Ranks count from 0. A value of weight w fills w ranks, and a line joins it to the next value. So
// with whole weights these are the default quantiles of NumPy and R.
double value_at(const Weighted& all, double rank) {
  for (std::size_t i = 0; i + 1 < all.values.size(); ++i) {
    const double end = all.ends[i];
    const double last_rank = end - 1;
    if (rank <= last_rank) return all.values[i];
    if (rank < end) return (all.values[i + 1] - all.values[i]) * (rank - last_rank) + all.values[i];
  }
  return all.values.back();
}

}  // namespace

Descriptives descriptives(std::span<const double> values, std::span<const double> dead,
                          std::size_t lost) {
  if (values.empty() && (lost > 0 || dead.empty())) return {};
  if (count_nans(values) + count_nans(dead) > 0) return {};
  const auto survivors = static_cast<double>(values.size() + lost);
  const double total = survivors + static_cast<double>(dead.size());
  const Weighted all = merged(values, survivors, dead);
  const auto weighted_sum = [&](const auto& of_value) {
    return sum_of(0, all.values.size(),
                  [&](std::size_t i) { return all.weights[i] * of_value(all.values[i]); });
  };

  Sample sample;
  sample.load({all.values.data(), all.values.size()}, no_atom);
  double mean = sample.mean_above(0);
  if (lost > 0) mean += weighted_sum([&](double value) { return value - mean; }) / total;
  // The spread is computed in units of the range, so that no square overflows or underflows.
  const double unit = sample.varies() ? sample.max() - sample.min() : 1;
  const double squares = weighted_sum([&](double value) { return square((value - mean) / unit); });
  const auto quantile = [&](double share) { return value_at(all, share * (total - 1)); };
  return {.mean = mean,
          .sd = total > 1 ? unit * std::sqrt(squares / (total - 1)) : not_a_number,
          .median = quantile(0.5),
          .lower_quartile = quantile(0.25),
          .upper_quartile = quantile(0.75)};
}

}  // namespace trunccomp
