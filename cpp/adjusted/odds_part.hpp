#pragma once

#include <memory>

#include "inference/profile.hpp"
#include "inference/status.hpp"
#include "regression/logistic_fit.hpp"
#include "support/lazy.hpp"

namespace trunccomp::adjusted {

// The logistic regression of being observed on the covariates alone, which no relabelling changes.
struct OddsData {
  // `observed` is 1 or 0 for each row of `covariates`.
  OddsData(const Design& covariates, const Vector& observed);

  // Rows that the covariates separate, so that their fitted probability is 0 or 1.
  [[nodiscard]] Index separated_rows() const;
  [[nodiscard]] Indices unseparated() const;  // The others, as rows of `design`.

  Index all_rows;
  Index survivors;
  Indices rows;  // The rows that are fitted, from `rows_of_mixed_groups`.
  Design design;
  Vector signs;
  LogisticFit null;
};

// The same regression with the arm. It refers to its data, which must outlive it.
class OddsPart {
 public:
  // `arm` is 1 or 0 for every row of the trial.
  OddsPart(const OddsData& data, const Vector& arm);

  // NO_ATOMS if the covariates leave the arm nothing to explain, ZERO_CELL if the arm separates.
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] bool counts() const { return (status_ & status::no_atoms) == 0; }
  [[nodiscard]] double estimate() const;
  [[nodiscard]] double statistic() const;  // W2 at 0.
  [[nodiscard]] std::unique_ptr<Profile> profile() const;

  [[nodiscard]] const OddsData& data() const { return *data_; }
  [[nodiscard]] const Design& design() const { return design_; }  // The arm is its last column.
  [[nodiscard]] const LogisticPoint& fitted() const { return fit_.point; }
  [[nodiscard]] const LeastSquares& information() const;  // At the fit.

  // Whether the estimate is finite, and none of the rows that are fitted is separated.
  [[nodiscard]] bool is_ordinary() const {
    return status_ == status::ok && !fit_.separated && !data_->null.separated;
  }

  // The arm's coefficient where the fit stopped: large, but finite, if the estimate is infinite.
  [[nodiscard]] double coefficient() const { return fit_.change[fit_.change.size() - 1]; }

 private:
  const OddsData* data_;
  Design design_;
  LogisticFit fit_;
  Status status_ = status::no_atoms;
  double standard_error_ = infinity;
  Lazy<LeastSquares> information_;
};

}  // namespace trunccomp::adjusted
