// Python's `_core.make_model`: the one way in for a trial.

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <numeric>
#include <vector>

#include "bindings/term_arrays.hpp"
#include "bindings/trial_arrays.hpp"
#include "models/factory.hpp"
#include "models/missing_model.hpp"

namespace trunccomp {

void bind_trial(py::module_& module) {
  module.def(
      "make_model",
      [](Method method, const py::object& trial) {
        const TrialArrays arrays(trial);
        const TrialView view = arrays.view();
        return without_gil([&] { return make_model(method, view); });
      },
      py::arg("method"), py::arg("trial"));

  module.def(
      "missing_model",
      [](Method method, const py::object& trial) -> std::unique_ptr<Model> {
        return std::make_unique<MissingModel>(method, TrialArrays(trial).unchecked_view());
      },
      py::arg("method"), py::arg("trial"));

  module.attr("most_model_columns") = most_model_columns;
  module.def(
      "model_matrix",
      [](const py::object& design, std::size_t patients) {
        const TermArrays arrays(design, patients);
        std::vector<std::size_t> rows(patients);
        std::iota(rows.begin(), rows.end(), std::size_t{0});
        ModelMatrix matrix(arrays.terms());
        const std::size_t width = matrix.select(rows);
        if (width == most_model_columns) throw py::value_error("the model has too many columns");
        ByColumn columns({patients, width});
        matrix.write({columns.mutable_data(), patients * width});
        return columns;
      },
      py::arg("design"), py::arg("patients"));

  py::native_enum<Refusal>(module, "Refusal", "enum.Enum")
      .value("none", Refusal::none)
      .value("too_many_coefficients", Refusal::too_many_coefficients)
      .value("arm_aliased", Refusal::arm_aliased)
      .value("arm_aliased_among_observed", Refusal::arm_aliased_among_observed)
      .value("too_few_clusters", Refusal::too_few_clusters)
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
