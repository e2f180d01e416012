#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>

#include "inference/trial.hpp"
#include "regression/design.hpp"
#include "support/constants.hpp"

namespace trunccomp::adjusted {

// The order of the rows within a group. The dead come first, then the survivors with a value,
// sorted by that value, and then the lost survivors. Ties are broken by the arm and then by the
// covariates.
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

  // Gives each row a bin, such that a row in a lower bin always comes first. A counting sort by the
  // bins then leaves few rows to be compared, which is quicker than comparing them all.
  //
  // With n rows there are five blocks of n bins: the dead controls, the dead treated, those with a
  // value, the lost controls and the lost treated. The middle block is binned by the outcome, and
  // the others by the first covariate.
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
  // Bins of equal width over the range of a sample of the values, leaving out NaN and `ignored`.
  // The first and the last bin also take the values beyond that range.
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

  // 0 for the dead, 1 for a survivor with a value, and 2 for a lost survivor.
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
