#include "inference/model.hpp"

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <tuple>

#include "bindings/trial.hpp"
#include "inference/curve.hpp"
#include "inference/inversion.hpp"
#include "inference/permutation.hpp"
#include "two_sample/two_sample_model.hpp"

namespace trunccomp {
namespace {

py::array_t<double> to_array(const std::vector<double>& values) {
  return py::array_t<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::tuple<double, double> interval(const Model& model, Contrast contrast, double level) {
  const Interval ends = without_gil([&] {
    const auto profile = model.profile(contrast);
    return profile ? invert(*profile, level) : Interval{};
  });
  return {ends.low, ends.high};
}

py::array_t<double> curve(const Model& model, Contrast contrast, const Contiguous<double>& array) {
  const auto values = elements(array);
  py::array_t<double> result(array.size());
  const std::span statistics(result.mutable_data(), values.size());
  without_gil([&] {
    if (const auto profile = model.profile(contrast)) {
      trace_curve(*profile, values, statistics);
    } else {
      std::ranges::transform(values, statistics.begin(),
                             [](double value) { return std::isnan(value) ? value : 0; });
    }
  });
  return result;
}

Boundary region(const Model& model, double level, std::size_t points) {
  return without_gil([&] {
    const auto mean = model.profile(Contrast::mean_diff);
    const auto odds = model.profile(Contrast::log_odds_ratio);
    if (!mean || !odds || points < 2) {
      throw std::invalid_argument("a region needs both profiles and two points");
    }
    return region_boundary(*mean, *odds, level, points);
  });
}

PermutationCount permutation_count(const Model& model,
                                   const std::optional<Contiguous<std::int64_t>>& strata,
                                   std::uint64_t resamples, std::uint64_t seed,
                                   std::size_t workers) {
  const PermutationPlan plan = view_plan(model, strata, resamples, seed);
  return without_gil([&] { return permute(model, plan, workers); });
}

std::unique_ptr<TwoSampleModel> two_sample_model(Method method, const Contiguous<double>& outcome,
                                                 const Contiguous<std::uint8_t>& observed,
                                                 const Contiguous<std::uint8_t>& treated,
                                                 double atom) {
  const auto outcomes = elements(outcome);
  const auto flags = elements(observed);
  const auto labels = elements(treated);
  if (flags.size() != outcomes.size() || labels.size() != outcomes.size() ||
      std::ranges::any_of(labels, [](std::uint8_t label) { return label > 1; })) {
    throw std::invalid_argument("each patient needs an outcome and two booleans");
  }
  return without_gil([&] {
    return std::make_unique<TwoSampleModel>(method, outcomes, flags,
                                            Labels(labels.begin(), labels.end()), atom);
  });
}

Weights weights(const TwoSampleModel& model, double mean_diff) {
  return without_gil([&] { return model.weights(mean_diff); });
}

void bind_results(py::module_& module) {
  py::class_<Test>(module, "Test")
      .def_readonly("statistic_mean", &Test::statistic_mean)
      .def_readonly("statistic_odds", &Test::statistic_odds)
      .def_readonly("df", &Test::df)
      .def_readonly("status", &Test::status);
  py::class_<Wald>(module, "Wald")
      .def_readonly("standard_error", &Wald::standard_error)
      .def_readonly("df", &Wald::df);
  py::class_<Boundary>(module, "Boundary")
      .def_property_readonly("mean_diff", [](const Boundary& b) { return to_array(b.mean_diff); })
      .def_property_readonly("log_odds_ratio",
                             [](const Boundary& b) { return to_array(b.log_odds_ratio); });
  py::class_<PermutationCount>(module, "PermutationCount")
      .def_readonly("extreme", &PermutationCount::extreme)
      .def_readonly("tried", &PermutationCount::tried)
      .def_readonly("exhaustive", &PermutationCount::exhaustive)
      .def_readonly("not_converged", &PermutationCount::not_converged);
  py::class_<Weights>(module, "Weights")
      .def_property_readonly("control", [](const Weights& w) { return to_array(w.weights[0]); })
      .def_property_readonly("treated", [](const Weights& w) { return to_array(w.weights[1]); })
      .def_property_readonly(
          "lambdas", [](const Weights& w) { return std::tuple(w.lambdas[0], w.lambdas[1]); })
      .def_readonly("mean", &Weights::mean)
      .def_readonly("status", &Weights::status);
}

}  // namespace

void bind_model(py::module_& module) {
  using py::literals::operator""_a;
  py::native_enum<Method>(module, "Method", "enum.Enum")
      .value("splrt", Method::splrt)
      .value("lrt", Method::lrt)
      .finalize();
  py::native_enum<Contrast> names(module, "Contrast", "enum.Enum");
  for (const ContrastRow& row : contrasts) names.value(row.name, row.contrast);
  names.finalize();
  bind_results(module);

  py::class_<Model>(module, "Model")
      .def("test", &Model::test)
      .def("estimate", &Model::estimate, "contrast"_a)
      .def(
          "has_profile",
          [](const Model& model, Contrast contrast) { return model.profile(contrast) != nullptr; },
          "contrast"_a)
      .def(
          "wald",
          [](const Model& model, Contrast contrast) {
            return without_gil([&] { return model.wald(contrast); });
          },
          "contrast"_a)
      .def(
          "small_sample_wald",
          [](const Model& model, Contrast contrast) {
            return without_gil([&] { return model.small_sample_wald(contrast); });
          },
          "contrast"_a)
      .def("interval", &interval, "contrast"_a, "critical_value"_a)
      .def("profile", &curve, "contrast"_a, "values"_a)
      .def("region", &region, "critical_value"_a, "points"_a)
      .def("permute", &permutation_count, "strata"_a, "n_resamples"_a, "seed"_a, "workers"_a);

  py::class_<TwoSampleModel, Model>(module, "TwoSampleModel")
      .def(py::init(&two_sample_model), "method"_a, "outcome"_a, "observed"_a, "treated"_a,
           "atom"_a)
      .def("weights", &weights, "mean_diff"_a);
}

}  // namespace trunccomp
