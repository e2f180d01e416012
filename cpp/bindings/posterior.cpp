#include "inference/posterior.hpp"

#include <pybind11/stl.h>

#include <memory>
#include <optional>

#include "adjusted/posterior.hpp"
#include "bindings/bindings.hpp"
#include "bindings/trial.hpp"
#include "two_sample/posterior.hpp"

namespace trunccomp {
namespace {

std::unique_ptr<WeightedTrial> weighted_trial(const Contiguous<double>& outcome,
                                              const Contiguous<bool>& observed,
                                              const Contiguous<bool>& treated, double atom,
                                              const std::optional<ByColumn>& covariates) {
  const adjusted::TrialView trial = view_trial(outcome, observed, treated, atom, covariates);
  const auto make = covariates ? weighted_regressions : weighted_two_samples;
  return without_gil([&] { return make(trial); });
}

py::array_t<double> draw(const WeightedTrial& trial, std::uint64_t seed, std::uint64_t first,
                         std::size_t count, std::size_t workers) {
  py::array_t<double> result({contrasts.size(), count});
  const std::span draws(result.mutable_data(), contrasts.size() * count);
  without_gil([&] { draw_posterior(trial, seed, first, draws, workers); });
  return result;
}

py::array_t<double> weights_of_draw(const WeightedTrial& trial, std::uint64_t seed,
                                    std::uint64_t draw) {
  py::array_t<double> result(static_cast<py::ssize_t>(trial.patients()));
  draw_weights(seed, draw, {result.mutable_data(), trial.patients()});
  return result;
}

}  // namespace

void bind_posterior(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<WeightedTrial>(module, "WeightedTrial")
      .def(py::init(&weighted_trial), "outcome"_a, "observed"_a, "treated"_a, "atom"_a,
           "covariates"_a)
      .def("draw", &draw, "seed"_a, "first"_a, "count"_a, "workers"_a)
      .def("weights", &weights_of_draw, "seed"_a, "draw"_a);
}

}  // namespace trunccomp
