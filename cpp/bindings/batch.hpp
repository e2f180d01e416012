#pragma once

// What the bindings of all analyses of a batch share.

#include <array>
#include <optional>
#include <vector>

#include "batch/tests.hpp"
#include "bindings/bindings.hpp"

namespace trunccomp {

// Without the c_style and forcecast flags, a float64 array is never copied.
using Strided = py::array_t<double, 0>;

// Python's `_core.Batch`, which keeps the arms' arrays alive.
struct ShapedBatch : Batch {
  std::vector<std::size_t> shape;
  std::vector<py::object> owners;

  // An array with the batch's axes and `own_axes` more, or with only those if all trials share it.
  [[nodiscard]] BatchArray view(const py::array& array, std::size_t own_axes) const;

  [[nodiscard]] TestRequest request(Method method, const std::array<Strided, 2>& null,
                                    std::optional<double> critical_value) const {
    return {method, view(null[0], 0), view(null[1], 0), critical_value};
  }
};

// Python's `_core.BatchTests`, which has each row of the table as an attribute.
struct BatchTests {
  BatchTests(const ShapedBatch& batch, bool with_intervals);

  py::array_t<double> numbers;
  py::array_t<Status> statuses;
  TestTable table;  // writes to both, and needs no GIL
  double near_atom = not_a_number;
};

}  // namespace trunccomp
