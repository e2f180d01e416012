#include "inference/model.hpp"

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <functional>
#include <tuple>

#include "bindings/permutation_plan.hpp"
#include "inference/curve.hpp"
#include "inference/inversion.hpp"
#include "permutation/permutation.hpp"
#include "two_sample/fourfold_table.hpp"
#include "two_sample/score.hpp"

namespace trunccomp {
namespace {

py::array_t<double> to_array(const std::vector<double>& values) {
  return py::array_t<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <auto make_profile, class Source = Model>
std::tuple<double, double> interval(const Source& model, Contrast contrast, double level) {
  const Interval ends = without_gil([&] {
    const auto profile = std::invoke(make_profile, model, contrast);
    return profile ? invert(*profile, level) : Interval{};
  });
  return {ends.low, ends.high};
}

py::array_t<double> curve(const Model& model, Contrast contrast, const Contiguous<double>& array) {
  const auto values = elements(array);
  py::array_t<double> result(array.size());
  const std::span statistics(result.mutable_data(), values.size());
  without_gil([&] { model.curve(contrast, values, statistics); });
  return result;
}

template <auto make_profile, class Source = Model>
double statistic_at(const Source& model, Contrast contrast, double value) {
  return without_gil([&] {
    double statistic = not_a_number;
    if (const auto profile = std::invoke(make_profile, model, contrast)) {
      trace_curve(*profile, {&value, 1}, {&statistic, 1});
    }
    return statistic;
  });
}

py::array_t<double> surface(const Model& model, const Contiguous<double>& mean_diff,
                            const Contiguous<double>& log_odds_ratio) {
  py::array_t<double> result({mean_diff.size(), log_odds_ratio.size()});
  const std::span statistics(result.mutable_data(), static_cast<std::size_t>(result.size()));
  const auto rows = elements(mean_diff);
  const auto columns = elements(log_odds_ratio);
  without_gil([&] { model.surface(rows, columns, statistics); });
  return result;
}

PermutationCount permutation_count(const Model& model,
                                   const std::optional<Contiguous<std::int64_t>>& strata,
                                   std::uint64_t resamples, std::uint64_t seed,
                                   std::size_t workers) {
  const PermutationPlan plan = view_plan(model, strata, resamples, seed);
  return without_gil([&] { return permute(model, plan, workers); });
}

void bind_results(py::module_& module) {
  py::class_<Test>(module, "Test")
      .def_readonly("statistic_mean", &Test::statistic_mean)
      .def_readonly("statistic_odds", &Test::statistic_odds)
      .def_property_readonly("statistic", &Test::statistic)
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
      .def_property_readonly("is_bound", &PermutationCount::is_bound)
      .def_readonly("not_converged", &PermutationCount::not_converged);
  py::class_<Weights>(module, "EmpiricalWeights")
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
      .def("wald", released(&Model::wald), "contrast"_a)
      .def("small_sample_wald", released(&Model::small_sample_wald), "contrast"_a)
      .def("interval", &interval<&Model::profile>, "contrast"_a, "critical_value"_a)
      .def("projected_interval", &interval<&Model::projected_profile>, "contrast"_a,
           "critical_value"_a)
      .def("profile", &curve, "contrast"_a, "values"_a)
      .def("projected_statistic", &statistic_at<&Model::projected_profile>, "contrast"_a, "value"_a)
      .def("score_interval", &interval<score_profile>, "contrast"_a, "critical_value"_a)
      .def("score_statistic", &statistic_at<score_profile>, "contrast"_a, "value"_a)
      .def("region", released(&Model::region), "critical_value"_a, "points"_a)
      .def("surface", &surface, "mean_diff"_a, "log_odds_ratio"_a)
      .def("permute", &permutation_count, "strata"_a, "n_resamples"_a, "seed"_a, "workers"_a)
      .def("has_few_events",
           [](const Model& model) { return table_of(model.trial()).has_few_events(); })
      .def("correlation", &Model::correlation)
      .def("report", released(&Model::report))
      .def(
          "residuals",
          [](const Model& model, bool treated) { return to_array(model.residuals(treated)); },
          "treated"_a)
      .def("weights", released(&Model::weights), "mean_diff"_a)
      .def_property_readonly("plain", &Model::plain, py::return_value_policy::reference);

  py::class_<PooledRisks>(module, "PooledRisks")
      .def(py::init<std::vector<const Model*>, double, double>(), "models"_a, "estimate"_a,
           "standard_error"_a, py::keep_alive<1, 2>())
      .def("score_interval", &interval<pooled_score_profile, PooledRisks>, "contrast"_a,
           "critical_value"_a)
      .def("score_statistic", &statistic_at<pooled_score_profile, PooledRisks>, "contrast"_a,
           "value"_a);
}

}  // namespace trunccomp
