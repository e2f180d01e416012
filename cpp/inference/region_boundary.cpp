#include "inference/region_boundary.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "inference/inversion.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// sin(π numerator / denominator) for a ratio in [-1/2, 2], exactly 0 at the multiples of π.
double sine(double numerator, double denominator) {
  if (numerator > denominator) return -sine(numerator - denominator, denominator);
  return std::sin(pi * std::min(numerator, denominator - numerator) / denominator);
}

// Replaces each guess, which may be NaN, by the `bound` at its root.
void find_bounds(Profile& profile, std::span<const double> roots, std::span<double> guesses) {
  constexpr std::size_t run = 16;
  const double estimate = profile.estimate();
  std::array<double, run> direct{};
  for (std::size_t i = 0; i < roots.size(); ++i) {
    if (i % run == 0) {
      checkpoint();
      profile.bound_each(roots.subspan(i, std::min(run, roots.size() - i)), direct);
    }
    double& value = guesses[i];
    if (roots[i] != 0 && !std::isnan(direct[i % run])) {
      value = direct[i % run];
      continue;
    }
    // The signed root is nearly linear, so the neighbour's offset scales to a good guess.
    if (std::isnan(value) && i > 0) {
      value = estimate + (guesses[i - 1] - estimate) * (roots[i] / roots[i - 1]);
    }
    if (profile.is_costly()) checkpoint();
    value = bound(profile, roots[i] * roots[i], roots[i] < 0 ? -1 : 1, value);
  }
}

// The value of a contrast as a Chebyshev series in its signed root, from -reach to reach.
class InverseSeries {
 public:
  static constexpr std::size_t first_degree = 8;
  static constexpr std::size_t last_degree = 32;

  InverseSeries(Profile& profile, double reach)
      : profile_(profile), estimate_(profile.estimate()), reach_(reach) {}

  // Doubles the degree until the series is as exact as a solve, and returns whether it got there.
  bool fit() {
    // The size of the last terms, as a share of the region's width, estimates the error. If the
    // solver's own noise keeps them from falling that far, it is enough that the upper half of the
    // terms is below the second tolerance.
    constexpr double tail_tolerance = 1e-13;
    constexpr double half_tolerance = 1e-10;
    for (std::size_t degree = first_degree; degree <= last_degree; degree *= 2) {
      refine(degree);
      const double width = offsets_.back() - offsets_.front();
      if (!(width > 0 && width < infinity)) return false;
      if (sum_from(degree - 1) <= tail_tolerance * width ||
          sum_from(degree / 2 + 1) <= half_tolerance * width) {
        return true;
      }
    }
    return false;
  }

  // Clenshaw's recurrence, on several roots at once, as each step waits for the last. NaN before
  // any fit.
  void evaluate(std::span<const double> roots, std::span<double> values) const {
    using Pair = double __attribute__((vector_size(2 * sizeof(double))));
    constexpr std::size_t pairs = 4;
    constexpr std::size_t roots_per_checkpoint = 1 << 16;
    const double scale = 2 / reach_;
    for (std::size_t first = 0; first < roots.size(); first += 2 * pairs) {
      if (first > 0 && first % roots_per_checkpoint == 0) checkpoint();
      const std::size_t count = std::min(2 * pairs, roots.size() - first);
      const auto root = [&](std::size_t i) { return roots[first + std::min(i, count - 1)]; };
      std::array<Pair, pairs> twice{};
      std::array<Pair, pairs> odd{};
      std::array<Pair, pairs> even{};
      for (std::size_t i = 0; i < pairs; ++i) twice[i] = scale * Pair{root(2 * i), root(2 * i + 1)};
      for (std::size_t j = degree_; j > 0; j -= 2) {
        for (std::size_t i = 0; i < pairs; ++i) {
          even[i] = (terms_[j] - even[i]) + twice[i] * odd[i];
          odd[i] = (terms_[j - 1] - odd[i]) + twice[i] * even[i];
        }
      }
      std::array<Pair, pairs> offsets{};
      for (std::size_t i = 0; i < pairs; ++i)
        offsets[i] = (terms_[0] - even[i]) + twice[i] / 2 * odd[i];
      for (std::size_t i = 0; i < count; ++i) {
        values[first + i] = estimate_ + (root(i) == 0 ? 0 : offsets[i / 2][i % 2]);
      }
    }
  }

 private:
  using Row = std::array<double, last_degree + 1>;

  // Each Chebyshev polynomial at a node. The nodes ascend, and the polynomial of degree 1 is x.
  static const Row& polynomials_at(std::size_t node) {
    static const auto table = [] {
      std::array<Row, last_degree + 1> rows{};
      for (std::size_t i = 0; i <= last_degree; ++i) {
        for (std::size_t j = 0; j <= last_degree; ++j) {
          const auto angle = static_cast<double>(j * (last_degree - i) % (2 * last_degree));
          rows[i][j] = -sine(angle - last_degree / 2.0, last_degree);
        }
      }
      return rows;
    }();
    return table[node];
  }

  // Solves at the nodes that this degree adds, starting from the series so far.
  void refine(std::size_t degree) {
    const std::size_t stride = last_degree / degree;
    const std::size_t first = degree_ == 0 ? 0 : stride;
    const std::size_t count = degree_ == 0 ? degree + 1 : degree / 2;
    std::array<double, last_degree / 2> roots{};
    std::array<double, last_degree / 2> values{};
    for (std::size_t i = 0; i < count; ++i)
      roots[i] = reach_ * polynomials_at(first + i * (first + stride))[1];
    evaluate({roots.data(), count}, values);
    find_bounds(profile_, {roots.data(), count}, values);
    for (std::size_t i = 0; i < count; ++i) {
      offsets_[first + i * (first + stride)] = values[i] - estimate_;
    }

    degree_ = degree;
    terms_.fill(0);
    for (std::size_t i = 0; i <= last_degree; i += stride) {
      const double weight =
          (i % last_degree == 0 ? 1 : 2) * offsets_[i] / static_cast<double>(degree);
      const Row& polynomials = polynomials_at(i);
      for (std::size_t j = 0; j <= degree; ++j) terms_[j] += weight * polynomials[j];
    }
    terms_[0] /= 2;
    terms_[degree] /= 2;
  }

  [[nodiscard]] double sum_from(std::size_t first) const {
    double sum = 0;
    for (std::size_t j = first; j <= degree_; ++j) sum += std::abs(terms_[j]);
    return sum;
  }

  Profile& profile_;
  double estimate_;
  double reach_;
  std::size_t degree_ = 0;
  Row offsets_{};  // from the estimate, at the nodes
  Row terms_{not_a_number};
};

}  // namespace

void trace_roots(Profile& profile, std::span<const double> roots, std::span<double> values) {
  if (profile.direct_bounds(roots, values)) return;
  const auto [low, high] = std::ranges::minmax(roots);
  InverseSeries series(profile, std::max(-low, high));
  const bool is_exact = roots.size() > 2 * InverseSeries::last_degree &&
                        std::isfinite(profile.estimate()) && series.fit();
  series.evaluate(roots, values);
  if (!is_exact) find_bounds(profile, roots, values);
}

Circle::Circle(double level, std::size_t points)
    : level_(level), cosines_((points + 1) / 2), sines_(points) {
  const auto steps = static_cast<double>(points - 1);
  for (std::size_t i = 0; i < points; ++i) {
    const double twice = 2 * static_cast<double>(i);
    sines_[i] = std::sqrt(level) * sine(twice, steps);
    if (i < cosines_.size()) cosines_[i] = std::sqrt(level) * sine(steps / 2 - twice, steps);
  }
}

Boundary Circle::boundary(Profile& mean, Profile& odds) const {
  Boundary found{std::vector<double>(sines_.size()), std::vector<double>(sines_.size())};
  trace_mean(mean, found.mean_diff);
  trace_odds(odds, found.log_odds_ratio);
  return found;
}

void Circle::trace_mean(Profile& profile, std::span<double> values) const {
  trace_roots(profile, cosines_, values.first(cosines_.size()));
  std::copy_n(values.begin(), values.size() / 2, values.rbegin());
}

void Circle::trace_odds(Profile& profile, std::span<double> values) const {
  trace_roots(profile, sines_, values);
}

}  // namespace trunccomp
