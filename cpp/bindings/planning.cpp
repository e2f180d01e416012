// What planning asks of the core besides a batch's verdicts.

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <vector>

#include "bindings/bindings.hpp"
#include "bindings/block_arrays.hpp"
#include "planning/interim_levels.hpp"

namespace trunccomp {
namespace {

py::dict simulated_rows(const py::object& trials, double atom, Look look) {
  std::vector<py::object> owners;
  const SimulatedBlock block = view_block(trials, atom, owners);
  const PatientRows rows = without_gil([&] { return rows_of(block, look); });
  py::dict columns;
  const auto add = [&]<class Number>(const char* name, const std::vector<Number>& values) {
    if (!values.empty()) columns[name] = py::array_t<Number>(std::ssize(values), values.data());
  };
  add("replicate", rows.replicate);
  add("arm", rows.arm);
  add("outcome", rows.outcome);
  add("baseline", rows.baseline);
  add(block.has_clusters() ? "cluster" : "site", rows.group);
  return columns;
}

}  // namespace

void bind_planning(py::module_& module) {
  using py::literals::operator""_a;
  using Numbers = std::vector<double>;
  py::native_enum<Spending>(module, "Spending", "enum.Enum")
      .value("obrien_fleming", Spending::obrien_fleming)
      .value("pocock", Spending::pocock)
      .finalize();
  module.def("simulated_rows", &simulated_rows, "trials"_a, "atom"_a, "look"_a);
  module.attr("least_look_gap") = least_look_gap;
  module.def(
      "interim_levels",
      [](const Numbers& fractions, double alpha, Spending spending) {
        return without_gil([&] { return interim_levels(fractions, alpha, spending); });
      },
      "fractions"_a, "alpha"_a, "spending"_a);
  module.def(
      "overall_level",
      [](const Numbers& fractions, const Numbers& levels) {
        return without_gil([&] { return overall_level(fractions, levels); });
      },
      "fractions"_a, "levels"_a);
}

}  // namespace trunccomp
