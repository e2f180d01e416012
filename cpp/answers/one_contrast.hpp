#pragma once

// The interval, the test and the profile of one contrast, for any model. Python's fits and pools,
// batches, planning and the C interface all ask here. A ratio is given as its logarithm.
//
// An answer that holds a NaN has a reason. So has a question that `refusal` rules out.

#include <cstdint>
#include <optional>
#include <span>

#include "answers/kinds.hpp"
#include "answers/reason.hpp"
#include "inference/model.hpp"
#include "support/tails.hpp"

namespace trunccomp {

struct IntervalAnswer {
  Interval ends;
  Kind kind;
  Reason reason = Reason::none;
};

// Without a kind, the interval is of the contrast's default kind.
IntervalAnswer interval_of(const Model& model, Contrast contrast, const Level& level,
                           std::optional<Kind> kind = std::nullopt);

// The estimate -+ a t quantile times its standard error.
Interval wald_interval(double estimate, Wald wald, const Level& level);

// Why the contrast has no estimate or no standard error, or `none` if it has both.
Reason why_no_error(const Model& model, Contrast contrast);

struct TestAnswer {
  // The signed root of W, or Wald's ratio. It is positive if the estimate is above the null value.
  double statistic = not_a_number;
  double pvalue = not_a_number;
  Kind kind = Kind::wald;
  Reason reason = Reason::none;
};

// The inverse of the interval. It is two-sided if `side` is 0. Otherwise the claim is that the
// contrast lies below (-1) or above (1) the null value, which is finite.
TestAnswer test_of(const Model& model, Contrast contrast, double null, int side = 0,
                   std::optional<Kind> kind = std::nullopt);

// Writes W at each value. A part of W that the data cannot inform is 0 throughout, and any other
// such contrast is NaN.
Reason profile_of(const Model& model, Contrast contrast, std::span<const double> values,
                  std::span<double> statistics);

}  // namespace trunccomp
