#pragma once

// Cox and Reid's modified profile likelihood of the log odds ratio, l(β) + log det(Z'VZ) / 2. Z
// holds the intercept and any covariates, and V the variances of the ordinary fit with β held.

#include "modified_odds/held_likelihood.hpp"
#include "two_sample/fourfold_table.hpp"

namespace trunccomp::adjusted {

// Rows that the covariates alone separate are left out, and so are the columns that this leaves
// aliased.
class CoxReidLikelihood final : public HeldLikelihood {
 public:
  // `survived` and `arm` are 1 or 0 for each row of `covariates`.
  CoxReidLikelihood(const Design& covariates, const Vector& survived, const Vector& arm);

  [[nodiscard]] HeldFit start() const override { return hold(0, null_predictor_); }
  [[nodiscard]] HeldFit hold(double value, const Vector& predictor) const override;

 private:
  Design design_;
  Vector signs_;
  Vector arm_;
  Vector null_predictor_;
};

// The same without covariates, in closed form. Its fits have no predictor.
class CoxReidOfTable final : public HeldLikelihood {
 public:
  explicit CoxReidOfTable(const FourfoldTable& table) : table_(table) {}

  [[nodiscard]] HeldFit start() const override { return hold(0, {}); }
  [[nodiscard]] HeldFit hold(double value, const Vector& predictor) const override;

 private:
  FourfoldTable table_;
};

}  // namespace trunccomp::adjusted
