#include "regression/mean_data.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace trunccomp::adjusted {

MeanData::MeanData(const Design& covariates, const Vector& all_outcomes, Indices observed_rows)
    : rows(std::move(observed_rows)),
      design(covariates.subset(rows)),
      outcomes(gather(all_outcomes, rows)),
      exponent(binary_exponent(outcomes)),
      values(scaled(outcomes, exponent)) {
  if (rows.empty()) return;
  // The centre is the median. An outlier would drag the mean so far that subtracting it would round
  // the other values away.
  std::vector<double> sorted(values.begin(), values.end());
  const auto middle = sorted.begin() + values.size() / 2;
  std::ranges::nth_element(sorted, middle);
  centre = *middle;
  values.array() -= centre;
}

}  // namespace trunccomp::adjusted
