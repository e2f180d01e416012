// What the data look like, apart from any model.
#include <pybind11/stl.h>

#include <optional>

#include "bindings/bindings.hpp"
#include "description/sentinel_codes.hpp"
#include "support/constants.hpp"

namespace trunccomp {

void bind_description(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<SuspectedCode>(module, "SuspectedCode")
      .def_readonly("value", &SuspectedCode::value)
      .def_readonly("patients", &SuspectedCode::patients)
      .def_readonly("is_across_atom", &SuspectedCode::is_across_atom);
  module.def(
      "suspected_codes",
      [](const Contiguous<double>& ordered, bool is_outcome, std::optional<double> atom) {
        return suspected_codes(elements(ordered), is_outcome, atom.value_or(not_a_number));
      },
      "ordered"_a, "is_outcome"_a, "atom"_a);
}

}  // namespace trunccomp
