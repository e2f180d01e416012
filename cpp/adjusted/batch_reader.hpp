#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "adjusted/batch.hpp"
#include "adjusted/trial_view.hpp"

namespace trunccomp::adjusted {

// Reads a batch's trials one at a time: the control patients, and then the treated. One thread
// owns it.
class TrialReader {
 public:
  TrialReader(const Batch& batch, const BatchCovariates& covariates);

  // Valid until the next call. Nothing if a NaN propagates, or leaves an arm without patients.
  std::optional<TrialView> read(std::size_t trial);

  // Whether the last trial has the patients and covariates of the one before it.
  [[nodiscard]] bool has_same_design() const { return has_same_design_; }

  // What `near_atom` finds in the last trial.
  [[nodiscard]] double near_atom() const;

 private:
  void read_covariates(std::size_t trial);
  [[nodiscard]] bool drop_incomplete_rows();

  const Batch* batch_;
  const BatchCovariates* sources_;
  std::array<std::unique_ptr<OutcomeReader>, 2> readers_;
  std::array<Sample, 2> samples_;
  std::size_t controls_;
  std::size_t patients_;
  std::size_t columns_;

  std::size_t rows_ = 0;  // The patients that were kept, who come first in each of the arrays.
  std::vector<double> outcomes_;
  std::unique_ptr<bool[]> observed_;
  std::unique_ptr<bool[]> treated_;
  std::vector<double> covariates_;
  bool covariates_have_nan_ = false;
  bool holds_shared_design_ = false;
  bool has_same_design_ = false;
};

}  // namespace trunccomp::adjusted
