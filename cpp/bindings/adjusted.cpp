#include <pybind11/stl.h>

#include "adjusted/batch.hpp"
#include "bindings/batch.hpp"

namespace trunccomp {
namespace {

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
}

}  // namespace trunccomp
