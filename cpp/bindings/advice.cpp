// When a fit's approximations are not to be trusted.
#include "answers/advice.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"

namespace trunccomp {

void bind_advice(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<ChiSquaredDoubts>(module, "ChiSquaredDoubts")
      .def_readonly("few_observed", &ChiSquaredDoubts::few_observed)
      .def_readonly("skewness", &ChiSquaredDoubts::skewness)
      .def_readonly("many_coefficients", &ChiSquaredDoubts::many_coefficients);
  module.def("chi_squared_doubts", released(&chi_squared_doubts), "model"_a);
  module.def("pooling_understates_variance", released(&pooling_understates_variance), "model"_a);
}

}  // namespace trunccomp
