// Python's `_core.search_size`. It keeps the GIL, as nearly all its time is spent in Python's
// simulation, which releases the GIL and heeds Ctrl-C by itself.

#include "planning/size_search.hpp"

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"

namespace trunccomp {
namespace {

FoundSize search_with(const py::function& simulate, double target, std::int64_t replicates,
                      std::int64_t smallest, std::int64_t largest) {
  if (!(0 < target && target < 1) || replicates < 1 || smallest < 1 || largest < smallest) {
    throw py::value_error("the search needs a target between 0 and 1, a replicate and a size");
  }
  const auto power = [&](long long n, long long count) {
    const auto share = py::reinterpret_steal<py::object>(
        or_sleep_at_exit([&] { return PyObject_CallFunction(simulate.ptr(), "LL", n, count); }));
    if (!share) throw py::error_already_set();
    return share.cast<double>();
  };
  return search_size(power, {target, replicates, smallest, largest});
}

}  // namespace

void bind_size_search(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<FoundSize>(module, "FoundSize")
      .def_readonly("n", &FoundSize::n)
      .def_readonly("standard_error", &FoundSize::standard_error)
      .def_readonly("replicates", &FoundSize::replicates);
  module.def("search_size", &search_with, "simulate"_a, "target"_a, "replicates"_a, "smallest"_a,
             "largest"_a);
}

}  // namespace trunccomp
