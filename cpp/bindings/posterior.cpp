#include "inference/posterior.hpp"

#include "bindings/bindings.hpp"
#include "inference/model.hpp"

namespace trunccomp {
namespace {

py::array_t<double> draw(const WeightedTrial& trial, std::uint64_t seed, std::uint64_t first,
                         std::size_t count, std::size_t workers) {
  py::array_t<double> result({contrasts.size(), count});
  const std::span draws(result.mutable_data(), contrasts.size() * count);
  without_gil([&] { draw_posterior(trial, seed, first, draws, workers); });
  return result;
}

py::array_t<double> weights_of_draw(const WeightedTrial& trial, std::uint64_t seed,
                                    std::uint64_t draw) {
  py::array_t<double> result(static_cast<py::ssize_t>(trial.units()));
  draw_weights(seed, draw, {result.mutable_data(), trial.units()});
  return result;
}

}  // namespace

void bind_posterior(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<WeightedTrial>(module, "WeightedTrial")
      .def(py::init([](const Model& model) { return model.weighted(); }), "model"_a,
           py::keep_alive<1, 2>())
      .def("draw", &draw, "seed"_a, "first"_a, "count"_a, "workers"_a)
      .def("weights", &weights_of_draw, "seed"_a, "draw"_a);
}

}  // namespace trunccomp
