// Python's `_core.Model`. Its questions go to the functions in answers/.
#include "inference/model.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <tuple>

#include "answers/joint.hpp"
#include "answers/one_contrast.hpp"
#include "bindings/permutation_plan.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {
namespace {

py::array_t<double> to_array(const std::vector<double>& values) {
  return py::array_t<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::span<double> writable(py::array_t<double>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

py::tuple profile(const Model& model, Contrast contrast, const Contiguous<double>& array) {
  py::array_t<double> result(array.size());
  const auto values = elements(array);
  const auto statistics = writable(result);
  return py::make_tuple(
      result, without_gil([&] { return profile_of(model, contrast, values, statistics); }));
}

py::tuple region(const Model& model, const Level& level, py::ssize_t points) {
  py::array_t<double> mean_diff(points);
  py::array_t<double> log_odds_ratio(points);
  const auto means = writable(mean_diff);
  const auto odds = writable(log_odds_ratio);
  return py::make_tuple(mean_diff, log_odds_ratio,
                        without_gil([&] { return region_of(model, level, means, odds); }));
}

py::tuple surface(const Model& model, const Contiguous<double>& mean_diff,
                  const Contiguous<double>& log_odds_ratio) {
  py::array_t<double> result({mean_diff.size(), log_odds_ratio.size()});
  const auto rows = elements(mean_diff);
  const auto columns = elements(log_odds_ratio);
  const auto statistics = writable(result);
  return py::make_tuple(result,
                        without_gil([&] { return surface_of(model, rows, columns, statistics); }));
}

std::tuple<double, double, Reason> extent(const Model& model, Contrast part) {
  const auto [ends, reason] = extent_to_show(model, part);
  return {ends.low, ends.high, reason};
}

PermutationCount permutation_count(const Model& model,
                                   const std::optional<Contiguous<std::int64_t>>& strata,
                                   std::uint64_t resamples, std::uint64_t seed,
                                   std::size_t workers) {
  const PermutationPlan plan = view_plan(model, strata, resamples, seed);
  return without_gil([&] { return permute(model, plan, workers); });
}

}  // namespace

void bind_model(py::module_& module) {
  using py::literals::operator""_a;

  py::class_<Weights>(module, "EmpiricalWeights")
      .def_property_readonly("control", [](const Weights& w) { return to_array(w.weights[0]); })
      .def_property_readonly("treated", [](const Weights& w) { return to_array(w.weights[1]); })
      .def_property_readonly(
          "lambdas", [](const Weights& w) { return std::tuple(w.lambdas[0], w.lambdas[1]); })
      .def_readonly("mean", &Weights::mean)
      .def_readonly("status", &Weights::status);

  py::class_<Model>(module, "Model")
      .def("joint_test", released(joint_test_of))
      .def("estimate", &Model::estimate, "contrast"_a)
      .def("wald", released(&Model::wald), "contrast"_a)
      .def("default_kind", &default_kind, "contrast"_a, "level"_a)
      .def("refusal", &refusal, "contrast"_a, "kind"_a)
      .def("interval", released(interval_of), "contrast"_a, "level"_a, "kind"_a)
      .def("test", released(test_of), "contrast"_a, "null"_a, "side"_a, "kind"_a)
      .def("profile", &profile, "contrast"_a, "values"_a)
      .def("region", &region, "level"_a, "points"_a)
      .def("surface", &surface, "mean_diff"_a, "log_odds_ratio"_a)
      .def("extent", released(extent), "part"_a)
      .def("permute", &permutation_count, "strata"_a, "n_resamples"_a, "seed"_a, "workers"_a)
      .def("report", released(&Model::report))
      .def("weights", released(&Model::weights), "mean_diff"_a)
      .def_property_readonly("status", &status_of)
      .def_property_readonly("plain", &Model::plain, py::return_value_policy::reference);
}

}  // namespace trunccomp
