// Python's `_core.make_model`: the one way in for a trial.

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "bindings/bindings.hpp"
#include "models/factory.hpp"

namespace trunccomp {
namespace {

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
        lost_(trial.attr("lost").cast<std::optional<Contiguous<bool>>>()),
        cluster_(trial.attr("cluster").cast<std::optional<Contiguous<std::int64_t>>>()) {}

  // Checks all that a `TrialView` promises.
  [[nodiscard]] TrialView view() const {
    const py::ssize_t rows = outcome_.size();
    if (rows == 0 || observed_.size() != rows || treated_.size() != rows ||
        (covariates_ && (covariates_->ndim() != 2 || covariates_->shape(0) != rows)) ||
        (lost_ && lost_->size() != rows) || (cluster_ && cluster_->size() != rows)) {
      throw py::value_error("every array needs one row for each patient, and at least one");
    }
    TrialView trial{elements(outcome_), elements(observed_), elements(treated_), {}, atom_};
    if (covariates_) trial.covariates = elements(*covariates_);
    if (lost_) trial.lost = elements(*lost_);
    if (cluster_) trial.cluster = elements(*cluster_);

    bool is_valid =
        std::isfinite(atom_) &&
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

}  // namespace

void bind_trial(py::module_& module) {
  module.def(
      "make_model",
      [](Method method, const py::object& trial) {
        const TrialArrays arrays(trial);
        const TrialView view = arrays.view();
        return without_gil([&] { return make_model(method, view); });
      },
      py::arg("method"), py::arg("trial"));

  py::native_enum<Refusal>(module, "Refusal", "enum.Enum")
      .value("none", Refusal::none)
      .value("too_many_coefficients", Refusal::too_many_coefficients)
      .value("arm_aliased", Refusal::arm_aliased)
      .value("arm_aliased_among_observed", Refusal::arm_aliased_among_observed)
      .finalize();

  py::class_<DesignReport>(module, "DesignReport")
      .def_readonly("dropped", &DesignReport::dropped)
      .def_readonly("dropped_from_mean", &DesignReport::dropped_from_mean)
      .def_readonly("separated_rows", &DesignReport::separated_rows)
      .def_readonly("exact_rows", &DesignReport::exact_rows)
      .def_readonly("coefficients", &DesignReport::coefficients)
      .def_readonly("has_unpredictable_lost", &DesignReport::has_unpredictable_lost)
      .def_readonly("refusal", &DesignReport::refusal);
}

}  // namespace trunccomp
