#include "bindings/batch.hpp"

#include <pybind11/stl.h>

#include <cmath>
#include <stdexcept>

#include "batch/regions_and_surfaces.hpp"

namespace trunccomp {
namespace {

std::vector<std::size_t> joined(std::vector<std::size_t> front,
                                const std::vector<std::size_t>& back) {
  front.insert(front.end(), back.begin(), back.end());
  return front;
}

// An array as it is, if it has this type and layout, and else a copy. The batch keeps it alive.
template <class Array>
Array hold(ShapedBatch& batch, const py::object& array) {
  Array held(array);
  batch.owners.push_back(held);
  return held;
}

template <class Index>
std::unique_ptr<BatchArm> compressed_arm(ShapedBatch& batch, const py::object& arm) {
  return sparse_arm<Index>({elements(hold<Contiguous<double>>(batch, arm.attr("values"))),
                            elements(hold<Contiguous<Index>>(batch, arm.attr("positions"))),
                            elements(hold<Contiguous<Index>>(batch, arm.attr("starts"))),
                            arm.attr("line_length").cast<std::size_t>(),
                            arm.attr("lines_are_trials").cast<bool>()});
}

// An array of any other type is converted to float64.
NumberType type_of(const py::object& array) {
  if (py::isinstance<py::array_t<float>>(array)) return NumberType::float32;
  if (py::isinstance<py::array_t<std::int64_t>>(array)) return NumberType::int64;
  if (py::isinstance<py::array_t<std::int32_t>>(array)) return NumberType::int32;
  return NumberType::float64;
}

std::unique_ptr<BatchArm> batch_arm(ShapedBatch& batch, const py::object& arm) {
  if (py::isinstance<py::array>(arm)) {
    const NumberType type = type_of(arm);
    const py::array array =
        type == NumberType::float64 ? hold<Strided>(batch, arm) : hold<py::array>(batch, arm);
    return dense_arm(batch.view(array, 1), type);
  }
  const auto is_narrow = [&](const char* name) {
    return py::isinstance<py::array_t<std::int32_t>>(arm.attr(name));
  };
  return is_narrow("positions") && is_narrow("starts") ? compressed_arm<std::int32_t>(batch, arm)
                                                       : compressed_arm<std::int64_t>(batch, arm);
}

std::unique_ptr<ShapedBatch> make_batch(const std::vector<std::size_t>& shape,
                                        const std::array<py::object, 2>& arms, double atom,
                                        bool omit_nan, std::size_t workers) {
  auto batch = std::make_unique<ShapedBatch>();
  batch->shape = shape;
  batch->trials = 1;
  for (const std::size_t size : shape) batch->trials *= size;
  batch->arms = {batch_arm(*batch, arms[0]), batch_arm(*batch, arms[1])};
  batch->atom = atom;
  batch->nan_policy = omit_nan ? NanPolicy::omit : NanPolicy::propagate;
  batch->workers = workers;
  return batch;
}

py::array_t<double> outcomes(const ShapedBatch& batch, bool treated, std::size_t trial) {
  if (trial >= batch.trials) throw std::out_of_range("the batch has no such trial");
  const BatchArm& arm = *batch.arms[treated ? 1 : 0];
  py::array_t<double> result(static_cast<py::ssize_t>(arm.patients()));
  arm.reader()->outcomes(trial).copy_to(result.mutable_data(), batch.atom);
  return result;
}

BatchTests tests(const ShapedBatch& batch, Method method, const std::array<Strided, 2>& null,
                 std::optional<double> critical_value) {
  const TestRequest request = batch.request(method, null, critical_value);
  BatchTests result(batch, critical_value.has_value());
  result.near_atom = without_gil([&] { return test_batch(batch, request, result.table); });
  return result;
}

struct BatchRegions {
  py::array_t<double> mean_diff;
  py::array_t<double> log_odds_ratio;
  py::array_t<Status> statuses;
  double near_atom = not_a_number;
};

BatchRegions regions(const ShapedBatch& batch, Method method, double level, std::size_t points) {
  if (points < 2) throw std::invalid_argument("a region needs two points");
  const auto shape = joined(batch.shape, {points});
  BatchRegions result{py::array_t<double>(shape), py::array_t<double>(shape),
                      py::array_t<Status>(batch.shape)};
  const RegionTable table{result.mean_diff.mutable_data(), result.log_odds_ratio.mutable_data(),
                          result.statuses.mutable_data()};
  result.near_atom = without_gil([&] { return region_batch(batch, method, level, points, table); });
  return result;
}

struct BatchSurfaces {
  py::array_t<double> statistics;
  py::array_t<Status> statuses;
  double near_atom = not_a_number;
};

BatchSurfaces surfaces(const ShapedBatch& batch, Method method, const Contiguous<double>& mean_diff,
                       const Contiguous<double>& log_odds_ratio) {
  const auto rows = elements(mean_diff);
  const auto columns = elements(log_odds_ratio);
  BatchSurfaces result{py::array_t<double>(joined(batch.shape, {rows.size(), columns.size()})),
                       py::array_t<Status>(batch.shape)};
  const SurfaceTable table{rows, columns, result.statistics.mutable_data(),
                           result.statuses.mutable_data()};
  result.near_atom = without_gil([&] { return surface_batch(batch, method, table); });
  return result;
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

BatchArray ShapedBatch::view(const py::array& array, std::size_t own_axes) const {
  std::vector<Axis> axes;
  axes.reserve(static_cast<std::size_t>(array.ndim()));
  for (py::ssize_t i = 0; i < array.ndim(); ++i) {
    axes.push_back({static_cast<std::size_t>(array.shape(i)), array.strides(i)});
  }
  const bool fits = axes.size() == shape.size() + own_axes &&
                    std::equal(shape.begin(), shape.end(), array.shape());
  if (!fits && axes.size() != own_axes) {
    throw std::invalid_argument("the arrays of a batch must be broadcast to one shape");
  }
  const std::span<const Axis> all(axes);
  return {array.data(), all.first(axes.size() - own_axes), all.last(own_axes)};
}

BatchTests::BatchTests(const ShapedBatch& batch, bool with_intervals)
    : numbers(joined({with_intervals ? row::count : row::count_without_intervals}, batch.shape)),
      statuses(batch.shape),
      table{numbers.mutable_data(), statuses.mutable_data(), batch.trials} {}

void bind_batch(py::module_& module) {
  using py::literals::operator""_a;
  module.attr("largest_outcome") = largest_outcome;
  py::class_<BatchTests> results(module, "BatchTests");
  results.def_readonly("status", &BatchTests::statuses)
      .def_readonly("near_atom", &BatchTests::near_atom);
  for (std::size_t i = 0; i < row::count; ++i) {
    results.def_property_readonly(row::names[i], [i](const BatchTests& self) -> py::object {
      if (self.statuses.ndim() == 0) return py::float_(self.numbers.at(i));
      return self.numbers[py::int_(i)];
    });
  }
  py::class_<BatchRegions>(module, "BatchRegions")
      .def_readonly("mean_diff", &BatchRegions::mean_diff)
      .def_readonly("log_odds_ratio", &BatchRegions::log_odds_ratio)
      .def_readonly("status", &BatchRegions::statuses)
      .def_readonly("near_atom", &BatchRegions::near_atom);
  py::class_<BatchSurfaces>(module, "BatchSurfaces")
      .def_readonly("statistic", &BatchSurfaces::statistics)
      .def_readonly("status", &BatchSurfaces::statuses)
      .def_readonly("near_atom", &BatchSurfaces::near_atom);
  py::class_<ShapedBatch>(module, "Batch")
      .def(py::init(&make_batch), "shape"_a, "arms"_a, "atom"_a, "omit_nan"_a, "workers"_a)
      .def("outcomes", &outcomes, "treated"_a, "trial"_a)
      .def("regions", &regions, "method"_a, "critical_value"_a, "points"_a)
      .def("surfaces", &surfaces, "method"_a, "mean_diff"_a, "log_odds_ratio"_a)
      .def("tests", &tests, "method"_a, "null"_a, "critical_value"_a);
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
