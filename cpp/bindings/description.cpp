// What the data look like, apart from any model.
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "bindings/bindings.hpp"
#include "description/bins.hpp"
#include "description/sentinel_codes.hpp"
#include "support/constants.hpp"

namespace trunccomp {
namespace {

std::span<const double> finite_elements(const Contiguous<double>& array) {
  if (!std::ranges::all_of(elements(array), [](double value) { return std::isfinite(value); })) {
    throw py::value_error("a histogram's values must be finite");
  }
  return elements(array);
}

Bins bins_of(const std::vector<Contiguous<double>>& arms) {
  std::vector<std::span<const double>> values(arms.size());
  std::ranges::transform(arms, values.begin(), finite_elements);
  if (std::ranges::all_of(values, [](auto arm) { return arm.empty(); })) {
    throw py::value_error("a histogram needs at least one value");
  }
  return without_gil([&] { return Bins(values); });
}

}  // namespace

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

  py::class_<Bins>(module, "Bins")
      .def(py::init(&bins_of), "arms"_a)
      .def_property_readonly("width", &Bins::width)
      .def_property_readonly("whole", &Bins::whole)
      .def_property_readonly("limits", &Bins::limits)
      .def_property_readonly("edges",
                             [](const Bins& bins) { return py::array(py::cast(bins.edges())); })
      .def(
          "counts",
          [](const Bins& bins, const Contiguous<double>& values) {
            return py::array(py::cast(bins.counts(finite_elements(values))));
          },
          "values"_a);
}

}  // namespace trunccomp
