#pragma once

#include "inference/profile.hpp"
#include "two_sample/fourfold_table.hpp"

namespace trunccomp {

// A cell's share of half a deviance, count log(count / fitted) + fitted - count, where
// fitted = count + change. It is never negative, so the cells of a table add without cancelling.
double cell_deviance(double count, double change);

// W2 without covariates: the profile deviance of a 2×2 table at a log odds ratio.
class LogisticProfile final : public Profile {
 public:
  // The trial has at least one atom and one observed patient.
  explicit LogisticProfile(const FourfoldTable& table);
  LogisticProfile(const Sample& control, const Sample& treated)
      : LogisticProfile(FourfoldTable{counts_of(control), counts_of(treated)}) {}

  [[nodiscard]] double estimate() const override;
  [[nodiscard]] double standard_error() const override;
  Point at(double value) override;

  [[nodiscard]] bool has_zero_cell() const { return for_.product() * against_.product() == 0; }

 private:
  // The odds ratio is the product of one diagonal's counts over the other's.
  struct Diagonal {
    double small;
    double large;
    [[nodiscard]] double product() const { return small * large; }
  };
  static Diagonal diagonal(double a, double b);

  Diagonal for_;      // observed treated, and control atoms
  Diagonal against_;  // treated atoms, and observed controls
};

}  // namespace trunccomp
