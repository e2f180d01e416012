#include "two_sample/batch.hpp"

#include <pybind11/stl.h>

#include <cmath>
#include <stdexcept>

#include "bindings/bindings.hpp"

namespace trunccomp {
namespace {

// Without the c_style and forcecast flags, a float64 array is never copied.
using Strided = py::array_t<double, 0>;

// An operand has the batch's axes, then `patient_axes` (0 or 1) more.
BatchOperand operand(const Strided& array, const std::vector<std::size_t>& shape,
                     std::size_t patient_axes) {
  if (array.ndim() == 0 && patient_axes == 0) {
    return {{array.py::array::data(), 1}, std::vector<std::ptrdiff_t>(shape.size())};
  }
  if (static_cast<std::size_t>(array.ndim()) != shape.size() + patient_axes ||
      !std::equal(shape.begin(), shape.end(), array.shape())) {
    throw std::invalid_argument("the arrays of a batch must be broadcast to one shape");
  }
  View first{array.py::array::data(), 1};
  if (patient_axes == 1) {
    first.size = static_cast<std::size_t>(array.shape(array.ndim() - 1));
    first.stride = array.strides(array.ndim() - 1);
  }
  return {first, {array.strides(), array.strides() + shape.size()}};
}

py::tuple run_batch(Method method, const std::array<Strided, 2>& arms,
                    const std::array<Strided, 2>& null, double atom, bool omit_nan,
                    std::optional<double> critical_value, std::size_t workers) {
  if (arms[0].ndim() == 0) throw std::invalid_argument("an arm needs an axis of patients");
  const std::vector<std::size_t> shape(arms[0].shape(), arms[0].shape() + arms[0].ndim() - 1);
  const Batch batch{.method = method,
                    .shape = shape,
                    .operands = {operand(arms[0], shape, 1), operand(arms[1], shape, 1),
                                 operand(null[0], shape, 0), operand(null[1], shape, 0)},
                    .atom = atom,
                    .nan_policy = omit_nan ? NanPolicy::omit : NanPolicy::propagate,
                    .critical_value = critical_value};
  std::vector<std::size_t> table_shape = shape;
  table_shape.insert(table_shape.begin(),
                     critical_value ? row::count : row::count_without_intervals);
  py::array_t<double> table(table_shape);
  py::array_t<Status> statuses(shape);
  double* const numbers = table.mutable_data();
  Status* const flags = statuses.mutable_data();
  const double suspect = without_gil([&] { return test_batch(batch, numbers, flags, workers); });
  return py::make_tuple(table, statuses, suspect);
}

Sample load(const Contiguous<double>& outcomes, double atom) {
  Sample sample;
  sample.load({outcomes.data(), static_cast<std::size_t>(outcomes.size())}, atom, NanPolicy::omit);
  return sample;
}

struct ArmShape {
  std::size_t observed;
  double mean;
  double skewness;
};

ArmShape describe(const Contiguous<double>& observed_values) {
  const Sample sample = load(observed_values, no_atom);
  return {sample.observed(), sample.mean_above(0),
          sample.third_moment() / std::pow(sample.second_moment(), 1.5)};
}

}  // namespace

void bind_batch(py::module_& module) {
  using py::literals::operator""_a;
  module.attr("largest_outcome") = largest_outcome;
  module.def("test_batch", &run_batch, "method"_a, "arms"_a, "null"_a, "atom"_a, "omit_nan"_a,
             "critical_value"_a, "workers"_a);
  module.def(
      "near_atom",
      [](const Contiguous<double>& outcomes, double atom) {
        return near_atom(load(outcomes, atom), Sample(), atom);
      },
      "outcomes"_a, "atom"_a);
  py::class_<ArmShape>(module, "ArmShape")
      .def_readonly("observed", &ArmShape::observed)
      .def_readonly("mean", &ArmShape::mean)
      .def_readonly("skewness", &ArmShape::skewness);
  module.def("describe", &describe, "observed_values"_a);
}

}  // namespace trunccomp
