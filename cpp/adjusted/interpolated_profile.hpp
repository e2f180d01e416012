#pragma once

// A profile as a polynomial through some twenty exact solves, for the regions and surfaces of a
// batch with covariates, which would otherwise solve hundreds of values for each trial.
//
// W is a smooth function of the contrast, and so is the solution behind it: the weights of an
// empirical likelihood, or the linear predictor of a logistic fit. Both are interpolated, in
// Newton's form, through nodes that are added one at a time. Each new node is placed where the
// polynomial so far is least certain (Leja's points). This has two uses. The polynomial's miss at
// the new node measures its error, which tells when to stop. And the interpolated solution starts
// the solver so close that the later nodes take a single pass over the data.

#include <array>
#include <cstddef>
#include <functional>
#include <memory>

#include "inference/profile.hpp"
#include "regression/design.hpp"

namespace trunccomp::adjusted {

// One part of W, and the way to solve it exactly.
struct SolvablePart {
  double estimate;
  double standard_error;
  // W at a value, or NaN if that is not certain. It starts from `solution`, unless that is empty,
  // and leaves its own solution there.
  std::function<double(double value, Vector& solution)> solve;
};

class InterpolatedProfile final : public Profile {
 public:
  // `within` covers as much of a range of values as can be solved, and `up_to` covers the values at
  // which W is at most `level`. Both return null if a solve fails, or if the polynomial does not
  // become as accurate as the solves.
  static std::unique_ptr<Profile> within(const SolvablePart& part, Interval values);
  static std::unique_ptr<Profile> up_to(const SolvablePart& part, double level);

  explicit InterpolatedProfile(const SolvablePart& part)
      : estimate_(part.estimate), standard_error_(part.standard_error) {}

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return standard_error_; }

  // W is known only in this range. It is NaN outside, and not infinite as for other profiles.
  [[nodiscard]] Interval finite_range() const override { return range_; }
  Point at(double value) override;

  static constexpr std::size_t most_nodes = 48;

 private:
  struct Node {
    double value = not_a_number;
    double statistic = not_a_number;
    Vector solution;
  };

  static std::unique_ptr<Profile> through(const SolvablePart& part, const Node& low,
                                          const Node& high);

  double estimate_;
  double standard_error_;
  Interval range_;
  std::size_t count_ = 0;
  std::array<double, most_nodes> terms_{};  // The divided differences of W.
};

}  // namespace trunccomp::adjusted
