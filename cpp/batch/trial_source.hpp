#pragma once

// Where a batch's trials come from: two arrays of arms, or the rows of one long table.

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "inference/status.hpp"
#include "inference/trial.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// The control arm's and the treated arm's numbers of observed values.
using ObservedCounts = std::array<std::size_t, 2>;

ObservedCounts count_observed(const TrialView& trial);

// One trial of a batch, in its reader's memory.
struct BatchTrial {
  // Nothing if a missing value propagates, an arm has no patient, or the model is too large.
  std::optional<TrialView> data{};
  Status why_no_data = status::missing;
  // A code from 0 for each patient, or empty.
  std::span<const std::int64_t> strata{};
  ObservedCounts observed{};
  // Whether it has the arms and the covariates of the trial that was read before it.
  bool has_same_design = false;
  // A value that misses the atom by rounding alone, or NaN.
  double near_atom = not_a_number;
};

// Reads trials, fastest in increasing order. One thread owns it.
class TrialReader {
 public:
  virtual ~TrialReader() = default;

  // The result is valid until the next call.
  virtual BatchTrial read(std::size_t trial) = 0;

  // Loads up to `full_group` trials from `first` on as samples, which is all that an analysis
  // without covariates or calibration needs. Returns their first `near_atom`.
  virtual double load(std::size_t first, std::span<Sample> controls, std::span<Sample> treated);

 private:
  std::array<std::vector<double>, 2> values_;
};

// All of a batch's trials. Threads share it.
class TrialSource {
 public:
  virtual ~TrialSource() = default;

  // How many patients the largest trial has, and how many numbers a typical one has to read.
  [[nodiscard]] virtual std::size_t most_patients() const = 0;
  [[nodiscard]] virtual std::size_t typical_values() const = 0;
  [[nodiscard]] virtual bool has_covariates() const = 0;
  [[nodiscard]] virtual bool has_clusters() const = 0;
  // NaN if there is no atom.
  [[nodiscard]] virtual double atom() const = 0;
  [[nodiscard]] virtual std::unique_ptr<TrialReader> reader() const = 0;
};

// Makes one trial's codes of strata or clusters small, and keeps their order, which alone decides
// what a seed gives. Throws std::domain_error at a negative code, which marks a missing `group`.
void compact_codes(std::vector<std::int64_t>& codes, const char* group);

}  // namespace trunccomp
