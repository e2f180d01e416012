#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <memory>

#include "adjusted/adjusted_model.hpp"
#include "adjusted/batch.hpp"
#include "bindings/batch.hpp"
#include "bindings/trial.hpp"

namespace trunccomp {
namespace {

std::unique_ptr<AdjustedModel> fit_adjusted(Method method, const Contiguous<double>& outcome,
                                            const Contiguous<bool>& observed,
                                            const Contiguous<bool>& treated, double atom,
                                            const ByColumn& covariates) {
  const adjusted::TrialView trial = view_trial(outcome, observed, treated, atom, covariates);
  return without_gil([&] { return std::make_unique<AdjustedModel>(method, trial); });
}

BatchTests adjusted_tests(const ShapedBatch& batch, const std::array<Strided, 2>& covariates,
                          Method method, const std::array<Strided, 2>& null,
                          std::optional<double> critical_value) {
  const BatchCovariates views{batch.view(covariates[0], 2), batch.view(covariates[1], 2)};
  if (views[0].own_axis(0).size != batch.arms[0]->patients() ||
      views[1].own_axis(0).size != batch.arms[1]->patients() ||
      views[0].own_axis(1).size != views[1].own_axis(1).size) {
    throw py::value_error("the covariates need a row for each patient, and the same columns");
  }
  const TestRequest request = batch.request(method, null, critical_value);
  BatchTests result(batch, critical_value.has_value());
  result.near_atom =
      without_gil([&] { return test_adjusted_batch(batch, views, request, result.table); });
  return result;
}

}  // namespace

void bind_adjusted(py::module_& module) {
  module.def("adjusted_tests", &adjusted_tests, py::arg("batch"), py::arg("covariates"),
             py::arg("method"), py::arg("null"), py::arg("critical_value"));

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
      .def_readonly("coefficients", &DesignReport::coefficients)
      .def_readonly("refusal", &DesignReport::refusal)
      .def_readonly("exact_rows", &DesignReport::exact_rows);

  py::class_<AdjustedModel, Model>(module, "AdjustedModel")
      .def(py::init(&fit_adjusted), py::arg("method"), py::arg("outcome"), py::arg("observed"),
           py::arg("treated"), py::arg("atom"), py::arg("covariates"))
      .def("residuals", &AdjustedModel::residuals, py::arg("treated"))
      .def("report",
           [](const AdjustedModel& model) { return without_gil([&] { return model.report(); }); });
}

}  // namespace trunccomp
