#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>

#include "inference/trial.hpp"
#include "regression/design.hpp"
#include "support/constants.hpp"

namespace trunccomp::adjusted {

// The order of the rows within a group: the dead, those with a value, and the lost. Those with a
// value go by it, and ties go by the arm and then by the covariates.
class RowOrder {
 public:
  RowOrder(const TrialView& trial, const Matrix& columns) : trial_(&trial), columns_(&columns) {}

  bool operator()(Index a, Index b) const {
    if (const auto order = key(a) <=> key(b); std::is_neq(order)) return std::is_lt(order);
    for (Index j = 0; j < columns_->cols(); ++j) {
      if ((*columns_)(a, j) != (*columns_)(b, j)) return (*columns_)(a, j) < (*columns_)(b, j);
    }
    return false;
  }

  // A coarse form of the order, as each row's bin. Sorting by it first takes no comparisons, whose
  // results no CPU could predict, and leaves few to be made.
  [[nodiscard]] Indices bins() const {
    const std::size_t rows = trial_->patients();
    const Eigen::Map<const Vector> outcomes(trial_->outcome.data(), columns_->rows());
    const Bins by_value(outcomes, rows, trial_->atom);
    const Vector first =
        columns_->cols() > 0 ? Vector(columns_->col(0)) : Vector::Zero(outcomes.size());
    const Bins by_column(first, rows, infinity);
    Indices result(rows);
    // The loop has no branch, as no CPU could predict who was observed.
    for (Index i = 0; i < outcomes.size(); ++i) {
      const auto row = static_cast<std::size_t>(i);
      const auto own = static_cast<Index>(state(row));
      const Index other =
          (own / 2 * 3 + static_cast<Index>(trial_->treated[row])) * outcomes.size() +
          by_column(first[i]);
      result[row] = other + own % 2 * (2 * outcomes.size() + by_value(outcomes[i]) - other);
    }
    return result;
  }
  [[nodiscard]] std::size_t bin_count() const { return 5 * trial_->patients(); }

 private:
  // Bins of equal width over the range of some of the values, other than NaN and `ignored`. The
  // first and the last bin take in whatever lies beyond.
  class Bins {
   public:
    Bins(const Values& values, std::size_t count, double ignored)
        : last_(static_cast<double>(count - 1)) {
      constexpr Index sampled = 64;
      double high = -infinity;
      for (Index i = 0; i < values.size(); i += values.size() / sampled + 1) {
        if (values[i] == ignored) continue;
        low_ = std::min(low_, values[i]);
        high = std::max(high, values[i]);
      }
      scale_ = last_ / (high - low_);
      if (!(scale_ > 0 && scale_ < infinity)) scale_ = 0;
    }
    Index operator()(double value) const {
      return static_cast<Index>(std::min(last_, std::max(0.0, (value - low_) * scale_)));
    }

   private:
    double last_;
    double low_ = infinity;
    double scale_;
  };

  [[nodiscard]] std::size_t state(std::size_t row) const {
    return static_cast<std::size_t>(trial_->observed[row]) +
           static_cast<std::size_t>(trial_->is_lost(row));
  }
  [[nodiscard]] std::tuple<std::size_t, double, bool> key(Index row) const {
    const auto i = static_cast<std::size_t>(row);
    return {state(i), state(i) == 1 ? trial_->outcome[i] : 0, trial_->treated[i]};
  }

  const TrialView* trial_;
  const Matrix* columns_;
};

}  // namespace trunccomp::adjusted
