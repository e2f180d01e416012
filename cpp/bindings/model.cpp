#include "inference/model.hpp"

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <tuple>

#include "bindings/bindings.hpp"
#include "inference/curve.hpp"
#include "inference/inversion.hpp"
#include "inference/permutation.hpp"
#include "two_sample/two_sample_model.hpp"

namespace trunccomp {
namespace {

py::array_t<double> to_array(const std::vector<double>& values) {
  return py::array_t<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

std::tuple<double, double> wald(const Model& model, Contrast contrast) {
  const Wald result = without_gil([&]() -> Wald {
    if (contrast == Contrast::combined_diff) return model.combined_wald();
    const auto profile = model.profile(contrast);
    return {.standard_error = profile ? profile->standard_error() : not_a_number};
  });
  return {result.standard_error, result.df};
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

py::tuple region(const Model& model, double level, std::size_t points) {
  const Boundary boundary = without_gil([&] {
    const auto mean = model.profile(Contrast::mean_diff);
    const auto odds = model.profile(Contrast::log_odds_ratio);
    if (!mean || !odds || points < 2) {
      throw std::invalid_argument("a region needs both profiles and two points");
    }
    return region_boundary(*mean, *odds, level, points);
  });
  return py::make_tuple(to_array(boundary.mean_diff), to_array(boundary.log_odds_ratio));
}

py::tuple permutation_count(const Model& model,
                            const std::optional<Contiguous<std::int64_t>>& strata,
                            std::uint64_t resamples, std::uint64_t seed, std::size_t workers) {
  PermutationPlan plan{.strata = {}, .resamples = resamples, .seed = seed};
  if (strata) {
    plan.strata = elements(*strata);
    if (plan.strata.size() != model.labels().size() || plan.strata.empty() ||
        std::ranges::min(plan.strata) < 0) {
      throw std::invalid_argument("strata must hold a code from 0 for each patient");
    }
  }
  const PermutationCount count = without_gil([&] { return permute(model, plan, workers); });
  return py::make_tuple(count.extreme, count.tried, count.exhaustive, count.not_converged);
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

py::tuple weights(const TwoSampleModel& model, double mean_diff) {
  const Weights result = without_gil([&] { return model.weights(mean_diff); });
  return py::make_tuple(to_array(result.weights[0]), to_array(result.weights[1]), result.lambdas[0],
                        result.lambdas[1], result.mean, result.status);
}

}  // namespace

void bind_model(py::module_& module) {
  using py::literals::operator""_a;
  py::native_enum<Method>(module, "Method", "enum.Enum")
      .value("splrt", Method::splrt)
      .value("lrt", Method::lrt)
      .finalize();
  py::native_enum<Contrast>(module, "Contrast", "enum.Enum")
      .value("mean_diff", Contrast::mean_diff)
      .value("log_odds_ratio", Contrast::log_odds_ratio)
      .value("combined_diff", Contrast::combined_diff)
      .finalize();

  py::class_<Model>(module, "Model")
      .def("test",
           [](const Model& model) {
             const Test test = model.test();
             return py::make_tuple(test.statistic_mean, test.statistic_odds, test.df, test.status);
           })
      .def("estimates",
           [](const Model& model) {
             const Estimates all = without_gil([&] { return model.estimates(); });
             return py::make_tuple(all.mean_diff, all.log_odds_ratio, all.combined_diff);
           })
      .def(
          "has_profile",
          [](const Model& model, Contrast contrast) { return model.profile(contrast) != nullptr; },
          "contrast"_a)
      .def("wald", &wald, "contrast"_a)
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
