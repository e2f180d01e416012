#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>

#include "support/constants.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {

struct Interval {
  double low = not_a_number;
  double high = not_a_number;
};

// W and dW/dvalue at one value of a contrast. W is +inf outside the finite range, and NaN where a
// solver did not converge. The slope has no meaning in either case.
struct Point {
  double statistic = not_a_number;
  double slope = not_a_number;
};

// Whether W is at least some threshold.
enum class Reach : std::uint8_t { below, reached, not_converged };

inline Reach reach_of(double statistic, double threshold) {
  if (std::isnan(statistic)) return Reach::not_converged;
  return statistic < threshold ? Reach::below : Reach::reached;
}

// One part of the statistic, as a function of its contrast: 0 at the estimate, and rising on each
// side of it. Intervals, curves and regions are written once against this.
class Profile {
 public:
  virtual ~Profile() = default;

  // Infinite for the odds ratio of a table with a zero cell.
  [[nodiscard]] virtual double estimate() const = 0;

  // From the curvature at the estimate: W is close to ((value - estimate) / standard_error)^2.
  // Infinite when the estimate is.
  [[nodiscard]] virtual double standard_error() const = 0;

  // W is infinite outside this open interval. A profile that cannot tell in advance gives a
  // wider one.
  [[nodiscard]] virtual Interval finite_range() const { return {-infinity, infinity}; }

  // `value` is finite. A solver may start from its last solution, so one thread owns a profile.
  virtual Point at(double value) = 0;

  // W at finite values that lie next to each other, for a profile that is faster with many.
  virtual void at_each(std::span<const double> values, std::span<double> statistics) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      checkpoint();
      statistics[i] = at(values[i]).statistic;
    }
  }

  // The verdict on `at(value)`, which a profile may settle from a bound without finding W.
  virtual Reach reaches(double value, double threshold) {
    return reach_of(at(value).statistic, threshold);
  }

  // Returns W at the value. A profile may instead return an upper bound on W, if both lie on the
  // same side of `enough`.
  virtual double settle(double value, double /*enough*/) { return at(value).statistic; }

  // The value below (side -1) or above (side +1) the estimate where W equals `level`, from a
  // profile that has a more direct way to it than a search along `at`.
  [[nodiscard]] virtual std::optional<double> direct_bound(double /*level*/, int /*side*/) const {
    return std::nullopt;
  }

  // Does what `direct_bound` does at several signed roots of W, for a profile that is faster with
  // many. It writes NaN where it has no answer.
  virtual void bound_each(std::span<const double> roots, std::span<double> values) {
    for (std::size_t i = 0; i < roots.size(); ++i) values[i] = not_a_number;
  }

  // A profile that no general search or interpolation suits answers for many values at once, and
  // returns true: W at `values`, or the values where its signed root is each of `roots`.
  virtual bool direct_curve(std::span<const double> /*values*/, std::span<double> /*statistics*/) {
    return false;
  }
  virtual bool direct_bounds(std::span<const double> /*roots*/, std::span<double> /*values*/) {
    return false;
  }

  // Whether W is a step function, which has no slope.
  [[nodiscard]] virtual bool has_steps() const { return false; }

  // Whether a value costs so much that interpolation between solves is worth trying.
  [[nodiscard]] virtual bool is_costly() const { return false; }
};

}  // namespace trunccomp
