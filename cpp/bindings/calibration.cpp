#include <pybind11/stl.h>

#include <memory>
#include <optional>

#include "bindings/trial.hpp"
#include "calibration/calibrated_model.hpp"

namespace trunccomp {
namespace {

std::unique_ptr<CalibratedModel> calibrate(const Model& plain, Method method,
                                           const Contiguous<double>& outcome,
                                           const Contiguous<bool>& observed,
                                           const Contiguous<bool>& treated, double atom,
                                           const std::optional<ByColumn>& covariates,
                                           const std::optional<Contiguous<std::int64_t>>& strata,
                                           std::uint64_t resamples, std::uint64_t seed,
                                           std::size_t workers) {
  const adjusted::TrialView trial = view_trial(outcome, observed, treated, atom, covariates);
  const PermutationPlan plan = view_plan(plain, strata, resamples, seed);
  if (plain.labels().size() != trial.outcome.size() || resamples == 0) {
    throw py::value_error("calibration needs the plain model's own trial, and a resample");
  }
  return without_gil(
      [&] { return std::make_unique<CalibratedModel>(plain, method, trial, plan, workers); });
}

}  // namespace

void bind_calibration(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<CalibratedTest>(module, "CalibratedTest")
      .def_readonly("test", &CalibratedTest::test)
      .def_readonly("count", &CalibratedTest::count);

  py::class_<CalibratedModel, Model>(module, "CalibratedModel")
      .def(py::init(&calibrate), "plain"_a, "method"_a, "outcome"_a, "observed"_a, "treated"_a,
           "atom"_a, "covariates"_a, "strata"_a, "n_resamples"_a, "seed"_a, "workers"_a,
           py::keep_alive<1, 2>())
      .def("counted_test",
           [](const CalibratedModel& model) {
             return without_gil([&] { return model.counted_test(); });
           })
      .def("assignments", &CalibratedModel::assignments)
      .def("solved", &CalibratedModel::solved);
}

}  // namespace trunccomp
