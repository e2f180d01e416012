#pragma once

#include <cstdint>

#include "inference/trial.hpp"
#include "regression/design.hpp"

namespace trunccomp::adjusted {

// A centred column is aliased if its residual on the earlier columns has less than this share of
// its norm. This is the tolerance of R's `lm`, and it catches a copy that was rounded to 8 digits.
constexpr double alias_tolerance = 1e-7;

// The covariates' columns, made orthonormal over some of the rows but given for all of them.
struct Basis {
  Design design;
  Indices dropped;  // The caller's columns that add nothing over those rows.
};

// A trial's rows, sorted into groups by the levels of one factor. That is the factor that the trial
// gives as codes, or else the largest among its columns. By default the rows of a group are sorted
// by `RowOrder`, so that no result depends on the order that the patients came in.
class Layout {
 public:
  enum class Order : std::uint8_t { by_values, as_given };

  explicit Layout(const TrialView& trial, Order within_groups = Order::by_values);

  [[nodiscard]] Basis basis(const Indices& rows, double tolerance = alias_tolerance) const;

  // For each sorted row, its index in the trial.
  [[nodiscard]] const Indices& order() const { return order_; }

  // The caller's columns that are not the factor's.
  [[nodiscard]] const Indices& dense_columns() const { return dense_columns_; }

  // The number of covariate columns that the caller gave.
  [[nodiscard]] Index columns() const {
    return std::ssize(factor_columns_) + std::ssize(dense_columns_);
  }

  // Reorders values from the caller's order of rows into this layout's.
  template <class Entries>
  [[nodiscard]] Vector arrange(const Entries& values) const {
    Vector result(std::ssize(order_));
    Index row = 0;
    for (const Index source : order_) result[row++] = values[static_cast<std::size_t>(source)];
    return result;
  }

 private:
  Indices order_;
  Indices factor_columns_;  // Group g + 1 is marked by the caller's column factor_columns_[g].
  Indices dense_columns_;
  Design design_;
};

}  // namespace trunccomp::adjusted
