#pragma once

#include "batch/tests.hpp"

namespace trunccomp {

// `test_batch` for a batch that needs each trial's model: one with covariates or calibration.
double test_models(const Batch& batch, const TestRequest& request, const TestTable& table);

// Whether each trial's calibrated test rejects no effect. That takes far fewer assignments than
// its p-value does.
struct VerdictTable {
  bool* rejected;
  double* combined_diff;
  Status* statuses;
};

void verdict_batch(const Batch& batch, const Thresholds& thresholds, const VerdictTable& table);

}  // namespace trunccomp
