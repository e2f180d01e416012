#pragma once

#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "bindings/bindings.hpp"
#include "inference/trial.hpp"

namespace trunccomp {

using ByColumn = py::array_t<double, py::array::f_style | py::array::forcecast>;

// The arrays of a Python `Trial`, which stay alive for as long as this does.
class TrialArrays {
 public:
  explicit TrialArrays(const py::object& trial)
      : outcome_(trial.attr("outcome")),
        observed_(trial.attr("observed")),
        treated_(trial.attr("treated")),
        covariates_(trial.attr("covariates").cast<std::optional<ByColumn>>()),
        atom_(trial.attr("atom").cast<double>()),
        // Lost survivors who were given values are ordinary survivors to the core.
        lost_(trial.attr("lost_values").is_none()
                  ? trial.attr("lost").cast<std::optional<Contiguous<bool>>>()
                  : std::nullopt),
        cluster_(trial.attr("cluster").cast<std::optional<Contiguous<std::int64_t>>>()) {}

  [[nodiscard]] TrialView unchecked_view() const {
    TrialView trial{
        elements(outcome_), elements(observed_), elements(treated_), {}, atom_value(atom_)};
    trial.has_atom = !std::isnan(atom_);
    if (covariates_) trial.covariates = elements(*covariates_);
    if (lost_) trial.lost = elements(*lost_);
    if (cluster_) trial.cluster = elements(*cluster_);
    return trial;
  }

  // Checks all that a `TrialView` promises.
  [[nodiscard]] TrialView view() const {
    const py::ssize_t rows = outcome_.size();
    if (rows == 0 || observed_.size() != rows || treated_.size() != rows ||
        (covariates_ && (covariates_->ndim() != 2 || covariates_->shape(0) != rows)) ||
        (lost_ && lost_->size() != rows) || (cluster_ && cluster_->size() != rows)) {
      throw py::value_error("every array needs one row for each patient, and at least one");
    }
    const TrialView trial = unchecked_view();
    bool is_valid =
        std::isfinite(trial.atom) &&
        std::ranges::all_of(trial.covariates, [](double x) { return std::isfinite(x); }) &&
        std::ranges::all_of(trial.cluster, [](std::int64_t code) { return code >= 0; });
    for (std::size_t row = 0; row < trial.patients(); ++row) {
      is_valid &= trial.is_lost(row) ? trial.observed[row] : std::isfinite(trial.outcome[row]);
    }
    if (!is_valid) {
      throw py::value_error(
          "the outcomes, the atom and the covariates must be finite, the lost must be survivors, "
          "and the clusters' codes cannot be negative");
    }
    return trial;
  }

 private:
  Contiguous<double> outcome_;
  Contiguous<bool> observed_;
  Contiguous<bool> treated_;
  std::optional<ByColumn> covariates_;
  double atom_;
  std::optional<Contiguous<bool>> lost_;
  std::optional<Contiguous<std::int64_t>> cluster_;
};

}  // namespace trunccomp
