// Pools of imputed data sets, subgroups and several arms.
#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <vector>

#include "answers/heterogeneity.hpp"
#include "answers/holm.hpp"
#include "bindings/bindings.hpp"
#include "pooling/pooled_model.hpp"

namespace trunccomp {

void bind_several(py::module_& module) {
  using py::literals::operator""_a;
  using Models = std::vector<const Model*>;

  // The models come as a tuple, so that keeping it alive keeps them alive.
  py::class_<PooledModel, Model>(module, "PooledModel")
      .def(py::init([](const py::tuple& models) {
             return std::make_unique<PooledModel>(models.cast<Models>());
           }),
           "models"_a, py::keep_alive<1, 2>())
      .def("missing_information", &PooledModel::missing_information, "contrast"_a)
      .def_property_readonly("denominator_df", &PooledModel::denominator_df);

  py::native_enum<Share>(module, "Share", "enum.Enum")
      .value("compared", Share::compared)
      .value("left_out", Share::left_out)
      .value("at_limit", Share::at_limit)
      .finalize();

  using Answer = HeterogeneityAnswer;
  py::class_<Answer>(module, "HeterogeneityAnswer")
      .def_readonly("statistic", &Answer::statistic)
      .def_readonly("df", &Answer::df)
      .def_property_readonly("pvalue", [](const Answer& a) { return a.tail.pvalue; })
      .def_property_readonly("log_pvalue", [](const Answer& a) { return a.tail.log_pvalue; })
      .def_readonly("pvalue_is_bound", &Answer::pvalue_is_bound)
      .def_readonly("shares", &Answer::shares);

  module.def(
      "heterogeneity",
      [](const Models& subgroups, const std::vector<Contrast>& tested) {
        return without_gil([&] { return heterogeneity_of(subgroups, tested); });
      },
      "subgroups"_a, "contrasts"_a);
  module.def("holm", &holm, "pvalues"_a, "tests"_a);
}

}  // namespace trunccomp
