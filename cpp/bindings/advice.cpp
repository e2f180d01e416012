// When a fit's approximations are not to be trusted.
#include "answers/advice.hpp"

#include <pybind11/stl.h>

#include <cstdint>
#include <optional>

#include "bindings/bindings.hpp"
#include "regression/allocation.hpp"

namespace trunccomp {

void bind_advice(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<ChiSquaredDoubts>(module, "ChiSquaredDoubts")
      .def_readonly("few_observed", &ChiSquaredDoubts::few_observed)
      .def_readonly("skewness", &ChiSquaredDoubts::skewness)
      .def_readonly("many_coefficients", &ChiSquaredDoubts::many_coefficients);
  module.def("chi_squared_doubts", released(&chi_squared_doubts), "model"_a);
  module.def("pooling_understates_variance", released(&pooling_understates_variance), "model"_a);
  using Columns = py::array_t<double, py::array::f_style | py::array::forcecast>;
  module.def(
      "allocation_differs",
      [](const Contiguous<bool>& treated, const std::optional<Columns>& covariates,
         const Contiguous<std::int64_t>& strata) {
        const auto columns = covariates ? elements(*covariates) : std::span<const double>{};
        return without_gil([&] {
          return adjusted::allocation_differs(elements(treated), columns, elements(strata));
        });
      },
      "treated"_a, "covariates"_a, "strata"_a);
}

}  // namespace trunccomp
