#include "inference/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/arithmetic.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

constexpr std::size_t first_degree = 4;
constexpr std::size_t last_degree = 32;

// With fewer values than this, a failed attempt at interpolation would cost too large a share.
constexpr std::size_t fewest_to_interpolate = 48;

// An interpolant must predict fresh solves to this relative error. The one then used has twice its
// degree, and so about the square of its error.
constexpr double check_tolerance = 1e-10;

// Within this many standard errors of the estimate, sqrt(W) / distance is too noisy to interpolate.
constexpr double nearest_to_interpolate = 1e-2;

// Interpolates in Chebyshev points of the second kind, which are kept as the degree doubles.
class Chebyshev {
 public:
  Chebyshev(double from, double to) {
    for (std::size_t j = 0; j <= last_degree; ++j) {
      const double angle = pi * static_cast<double>(j) / (2 * last_degree);
      nodes_[j] = from + (to - from) * square(std::sin(angle));
    }
    nodes_.back() = to;
  }

  // Whether some degree passes the check.
  template <class Function>
  bool fit(Function function) {
    for (std::size_t j = 0; j <= last_degree; j += stride_) heights_[j] = function(nodes_[j]);
    for (; stride_ > 1; stride_ /= 2) {
      double error = 0;
      for (std::size_t j = stride_ / 2; j < last_degree; j += stride_) {
        heights_[j] = function(nodes_[j]);
        const double miss = std::abs((*this)(nodes_[j]) / heights_[j] - 1);
        if (!std::isfinite(miss)) return false;
        error = std::max(error, miss);
      }
      if (error <= check_tolerance) {
        stride_ /= 2;
        return true;
      }
      // Each doubling about squares the error: give up if the remaining ones cannot be enough.
      if (std::pow(error, static_cast<double>(stride_) / 2) > check_tolerance) return false;
    }
    return false;
  }

  // The barycentric formula.
  double operator()(double x) const {
    const double width = nodes_.back() - nodes_.front();
    double numerator = 0;
    double denominator = 0;
    double sign = 1;
    for (std::size_t j = 0; j <= last_degree; j += stride_, sign = -sign) {
      if (x == nodes_[j]) return heights_[j];
      const double weight = (j % last_degree == 0 ? sign / 2 : sign) * width / (x - nodes_[j]);
      numerator += weight * heights_[j];
      denominator += weight;
    }
    return numerator / denominator;
  }

 private:
  std::array<double, last_degree + 1> nodes_{};
  std::array<double, last_degree + 1> heights_{};
  std::size_t stride_ = last_degree / first_degree;
};

struct Curve {
  Profile& profile;
  std::span<const double> values;
  std::span<double> statistics;

  [[nodiscard]] double solve(double value) const {
    checkpoint();
    return profile.at(value).statistic;
  }

  void solve_each(std::span<const std::size_t> run) const {
    constexpr std::size_t most = 64;
    std::array<double, most> places{};
    std::array<double, most> found{};
    for (std::size_t first = 0; first < run.size(); first += most) {
      checkpoint();
      const std::size_t count = std::min(most, run.size() - first);
      for (std::size_t i = 0; i < count; ++i) places[i] = values[run[first + i]];
      profile.at_each({places.data(), count}, found);
      for (std::size_t i = 0; i < count; ++i) statistics[run[first + i]] = found[i];
    }
  }

  // sqrt(W) over the distance from the estimate is smooth and nearly constant, so its relative
  // error carries over to W however small W is.
  [[nodiscard]] bool interpolate(std::span<const std::size_t> run) const {
    const auto distance = [&](double value) {
      return std::abs(value - profile.estimate()) / profile.standard_error();
    };
    Chebyshev interpolant(values[run.front()], values[run.back()]);
    if (!interpolant.fit([&](double x) { return std::sqrt(solve(x)) / distance(x); })) return false;
    for (const std::size_t i : run) {
      checkpoint();
      statistics[i] = square(interpolant(values[i]) * distance(values[i]));
    }
    return true;
  }

  // Fills in the values that `run` indexes. They lie on one side of the estimate and go outwards,
  // so each solve can start from the one before.
  void trace(std::span<const std::size_t> run) const {
    if (!profile.is_costly() || run.size() < fewest_to_interpolate) {
      solve_each(run);
    } else if (!interpolate(run)) {
      trace(run.first(run.size() / 2));
      trace(run.subspan(run.size() / 2));
    }
  }
};

}  // namespace

void trace_curve(Profile& profile, std::span<const double> values, std::span<double> statistics) {
  if (profile.direct_curve(values, statistics)) return;
  const Curve curve{profile, values, statistics};
  const double estimate = profile.estimate();
  const Interval range = profile.finite_range();
  const double nearest = nearest_to_interpolate * profile.standard_error();
  std::vector<std::size_t> order;
  order.reserve(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double value = values[i];
    if (std::isnan(value)) {
      statistics[i] = not_a_number;
    } else if (std::isinf(value)) {
      statistics[i] = value == estimate ? 0 : infinity;
    } else if (value <= range.low || value >= range.high) {
      statistics[i] = infinity;
    } else if (std::abs(value - estimate) <= nearest) {
      statistics[i] = curve.solve(value);
    } else {
      order.push_back(i);
    }
  }
  const auto value_at = [&](std::size_t i) { return values[i]; };
  if (!std::ranges::is_sorted(order, {}, value_at)) std::ranges::sort(order, {}, value_at);
  const auto middle = std::ranges::lower_bound(order, estimate, {}, value_at);
  std::reverse(order.begin(), middle);
  curve.trace({order.begin(), middle});
  curve.trace({middle, order.end()});
}

void flat_curve(std::span<const double> values, std::span<double> statistics) {
  std::ranges::transform(values, statistics.begin(),
                         [](double value) { return std::isnan(value) ? value : 0; });
}

}  // namespace trunccomp
