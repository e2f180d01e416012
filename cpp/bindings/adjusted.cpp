#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "adjusted/model.hpp"
#include "bindings/bindings.hpp"

namespace trunccomp {
namespace {

using ByColumn = py::array_t<double, py::array::f_style | py::array::forcecast>;

std::unique_ptr<AdjustedModel> fit_adjusted(Method method, const Contiguous<double>& outcome,
                                            const Contiguous<bool>& observed,
                                            const Contiguous<bool>& treated, double atom,
                                            const ByColumn& covariates) {
  const py::ssize_t rows = outcome.size();
  if (rows == 0 || observed.size() != rows || treated.size() != rows || covariates.ndim() != 2 ||
      covariates.shape(0) != rows) {
    throw py::value_error("every array needs one row for each patient, and at least one");
  }
  const adjusted::TrialView trial{elements(outcome), elements(observed), elements(treated),
                                  elements(covariates), atom};
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!is_finite(atom) || !std::ranges::all_of(trial.outcome, is_finite) ||
      !std::ranges::all_of(trial.covariates, is_finite)) {
    throw py::value_error("the outcomes, the atom and the covariates must be finite");
  }
  return without_gil([&] { return std::make_unique<AdjustedModel>(method, trial); });
}

}  // namespace

void bind_adjusted(py::module_& module) {
  py::class_<DesignReport>(module, "DesignReport")
      .def_readonly("dropped", &DesignReport::dropped)
      .def_readonly("dropped_from_mean", &DesignReport::dropped_from_mean)
      .def_readonly("arm_aliased", &DesignReport::arm_aliased)
      .def_readonly("separated_rows", &DesignReport::separated_rows)
      .def_readonly("exact_rows", &DesignReport::exact_rows);

  py::class_<AdjustedModel, Model>(module, "AdjustedModel")
      .def(py::init(&fit_adjusted), py::arg("method"), py::arg("outcome"), py::arg("observed"),
           py::arg("treated"), py::arg("atom"), py::arg("covariates"))
      .def("residuals", &AdjustedModel::residuals, py::arg("treated"))
      .def("report",
           [](const AdjustedModel& model) { return without_gil([&] { return model.report(); }); });
}

}  // namespace trunccomp
