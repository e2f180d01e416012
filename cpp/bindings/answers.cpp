// The enumerations and plain records that the core's answers are made of.
#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <cmath>
#include <tuple>

#include "answers/joint.hpp"
#include "answers/one_contrast.hpp"
#include "bindings/bindings.hpp"

namespace trunccomp {
namespace {

void bind_enumerations(py::module_& module) {
  py::native_enum<Method>(module, "Method", "enum.Enum")
      .value("splrt", Method::splrt)
      .value("lrt", Method::lrt)
      .finalize();
  py::native_enum<Kind>(module, "Kind", "enum.Enum")
      .value("profile", Kind::profile)
      .value("wald", Kind::wald)
      .value("projected", Kind::projected)
      .value("score", Kind::score)
      .finalize();

  py::native_enum<Contrast> names(module, "Contrast", "enum.Enum");
  for (const ContrastRow& row : contrasts) names.value(row.name, row.contrast);
  names.finalize();

  py::native_enum<Reason> reasons(module, "Reason", "enum.Enum");
  for (std::size_t i = 0; i < reason_names.size(); ++i) {
    reasons.value(reason_names.at(i), static_cast<Reason>(i));
  }
  reasons.finalize();
}

}  // namespace

void bind_answers(py::module_& module) {
  using py::literals::operator""_a;
  bind_enumerations(module);

  py::class_<Level>(module, "Level")
      .def(py::init<double>())
      .def("chi_squared", &Level::chi_squared, "df"_a);
  py::implicitly_convertible<py::float_, Level>();
  module.def(
      "chi_squared_tail",
      [](double statistic, int df) { return chi_squared_tail(statistic, df).pvalue; },
      "statistic"_a, "df"_a);

  py::class_<Wald>(module, "Wald")
      .def_readonly("standard_error", &Wald::standard_error)
      .def_readonly("df", &Wald::df);

  py::class_<JointAnswer>(module, "JointAnswer")
      .def_property_readonly("statistic", [](const JointAnswer& a) { return a.test.statistic(); })
      .def_property_readonly("pvalue", [](const JointAnswer& a) { return a.tail.pvalue; })
      .def_property_readonly("log_pvalue", [](const JointAnswer& a) { return a.tail.log_pvalue; })
      .def_property_readonly("df", [](const JointAnswer& a) { return a.test.df; })
      .def_property_readonly("statistic_mean",
                             [](const JointAnswer& a) { return a.test.statistic_mean; })
      .def_property_readonly("statistic_odds",
                             [](const JointAnswer& a) { return a.test.statistic_odds; })
      .def_property_readonly("odds_part", [](const JointAnswer& a) { return a.test.odds_part; })
      .def_property_readonly(
          "own_pvalues",
          [](const JointAnswer& a) { return closed_test_of(a.test, a.tail.pvalue).own; })
      .def_property_readonly(
          "closed_test",
          [](const JointAnswer& a) { return closed_test_of(a.test, a.tail.pvalue).adjusted; })
      .def_property_readonly("status", [](const JointAnswer& a) { return a.test.status; });

  module.def("closed_test",
             py::vectorize([](std::size_t part, double pvalue, double df, double mean, double odds,
                              Status flags) {
               const Test test{mean, odds, std::isnan(df) ? 0 : static_cast<int>(df), flags};
               return closed_test_of(test, pvalue).adjusted.at(part);
             }),
             "part"_a, "pvalue"_a, "df"_a, "statistic_mean"_a, "statistic_odds"_a, "status"_a);

  py::class_<IntervalAnswer>(module, "IntervalAnswer")
      .def_property_readonly(
          "ends", [](const IntervalAnswer& a) { return std::tuple(a.ends.low, a.ends.high); })
      .def_readonly("kind", &IntervalAnswer::kind)
      .def_readonly("reason", &IntervalAnswer::reason);

  py::class_<TestAnswer>(module, "TestAnswer")
      .def_readonly("statistic", &TestAnswer::statistic)
      .def_readonly("pvalue", &TestAnswer::pvalue)
      .def_readonly("kind", &TestAnswer::kind)
      .def_readonly("reason", &TestAnswer::reason);

  py::class_<PermutationCount>(module, "PermutationCount")
      .def_readonly("tried", &PermutationCount::tried)
      .def_readonly("exhaustive", &PermutationCount::exhaustive)
      .def_readonly("not_converged", &PermutationCount::not_converged)
      .def_property_readonly("is_bound", &PermutationCount::is_bound)
      .def_property_readonly("pvalue", &PermutationCount::pvalue)
      .def_property_readonly("standard_error", &PermutationCount::standard_error);
}

}  // namespace trunccomp
