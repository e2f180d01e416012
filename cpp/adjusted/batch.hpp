#pragma once

#include <array>

#include "batch/tests.hpp"

namespace trunccomp {

// The control arm's and the treated arm's. Their own axes are the patients and then the columns.
using BatchCovariates = std::array<BatchArray, 2>;

// `test_batch` with covariates. A patient with a NaN among them is missing, and a design that
// `AdjustedModel` reports a refusal for is INESTIMABLE. Throws std::domain_error at an infinite
// covariate.
double test_adjusted_batch(const Batch& batch, const BatchCovariates& covariates,
                           const TestRequest& request, const TestTable& table);

}  // namespace trunccomp
