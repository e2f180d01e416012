#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <optional>

#include "bindings/bindings.hpp"
#include "calibration/model.hpp"

namespace trunccomp {
namespace {

using ByColumn = py::array_t<double, py::array::f_style | py::array::forcecast>;

std::unique_ptr<CalibratedModel> calibrate(const Model& plain, Method method,
                                           const Contiguous<double>& outcome,
                                           const Contiguous<bool>& observed,
                                           const Contiguous<bool>& treated, double atom,
                                           const std::optional<ByColumn>& covariates,
                                           const std::optional<Contiguous<std::int64_t>>& strata,
                                           std::uint64_t resamples, std::uint64_t seed,
                                           std::size_t workers) {
  adjusted::TrialView trial{elements(outcome), elements(observed), elements(treated), {}, atom};
  PermutationPlan plan{.strata = {}, .resamples = resamples, .seed = seed};
  if (covariates) trial.covariates = elements(*covariates);
  if (strata) plan.strata = elements(*strata);

  const py::ssize_t rows = outcome.size();
  if (!std::ranges::equal(plain.labels(), trial.treated, {},
                          [](auto label) { return label != 0; }) ||
      observed.size() != rows || treated.size() != rows || resamples == 0 ||
      (covariates && (covariates->ndim() != 2 || covariates->shape(0) != rows)) ||
      (strata && strata->size() != rows) ||
      std::ranges::any_of(plan.strata, [&](std::int64_t code) { return code < 0; })) {
    throw py::value_error("the arrays must be the plain model's, with a code from 0 for a stratum");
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
