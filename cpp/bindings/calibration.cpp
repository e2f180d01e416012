#include <pybind11/stl.h>

#include <memory>
#include <optional>

#include "bindings/permutation_plan.hpp"
#include "calibration/calibrated_model.hpp"
#include "calibration/resolution.hpp"

namespace trunccomp {
namespace {

std::unique_ptr<CalibratedModel> calibrate(const Model& plain,
                                           const std::optional<Contiguous<std::int64_t>>& strata,
                                           std::uint64_t resamples, std::uint64_t seed,
                                           std::size_t workers, bool few_events, bool tied_arm) {
  const bool has_patients = plain.trial().patients() > 0;
  const PermutationPlan plan =
      has_patients ? view_plan(plain, strata, resamples, seed) : PermutationPlan{};
  if (resamples == 0) throw py::value_error("calibration needs at least one resample");
  return without_gil([&] {
    return std::make_unique<CalibratedModel>(plain, plan, workers, nullptr,
                                             Remedies{few_events, tied_arm});
  });
}

}  // namespace

void bind_calibration(py::module_& module) {
  using py::literals::operator""_a;
  module.def("resamples_to_resolve", &resamples_to_resolve, "statistic"_a,
             "in_tail"_a = fewest_in_tail);
  module.attr("fewest_in_tail") = fewest_in_tail;
  py::class_<CalibratedTest>(module, "CalibratedTest")
      .def_property_readonly("standard_error", &CalibratedTest::standard_error)
      .def_readonly("count", &CalibratedTest::count);

  py::class_<CalibratedModel, Model>(module, "CalibratedModel")
      .def(py::init(&calibrate), "plain"_a, "strata"_a, "n_resamples"_a, "seed"_a, "workers"_a,
           "few_events"_a = true, "tied_arm"_a = true, py::keep_alive<1, 2>())
      .def("counted_test",
           [](const CalibratedModel& model) {
             return without_gil([&] { return model.counted_test(); });
           })
      .def("remedies",
           [](const CalibratedModel& model) {
             return std::pair(model.remedies().few_events, model.remedies().tied_arm);
           })
      .def("assignments", &CalibratedModel::assignments)
      .def("solved", &CalibratedModel::solved);
}

}  // namespace trunccomp
