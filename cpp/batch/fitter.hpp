#pragma once

#include <memory>
#include <optional>

#include "adjusted/regular_model.hpp"
#include "batch/batch.hpp"
#include "calibration/calibrated_model.hpp"

namespace trunccomp {

// One trial of a batch, fitted and calibrated as a single trial is.
struct FittedTrial {
  // A trial that is MISSING or INESTIMABLE has a model whose numbers are all NaN.
  const Model* model;
  // The same model if it is calibrated, and otherwise null.
  const CalibratedModel* calibrated;
  ObservedCounts observed;
};

// Fits a batch's trials one after another. One thread owns it, and must pass it every trial that
// the thread reads, since `has_same_design` refers to the trial before.
class Fitter {
 public:
  Fitter(const Batch& batch, bool needs_full_models)
      : batch_(&batch), tries_shortcut_(!needs_full_models && !batch.resampling) {}

  // The result is valid until the next call, and for as long as the trial is.
  FittedTrial fit(const BatchTrial& trial, Null null);

 private:
  const Batch* batch_;
  bool tries_shortcut_;
  RegularModels regular_;
  std::unique_ptr<Model> plain_;
  std::optional<CalibratedModel> calibrated_;
};

}  // namespace trunccomp
