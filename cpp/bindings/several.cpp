#include <pybind11/stl.h>

#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "clusters/heterogeneity.hpp"
#include "inference/common_effect.hpp"
#include "inference/model.hpp"

namespace trunccomp {

void bind_several(py::module_& module) {
  module.def(
      "common_effect_statistic",
      [](const std::vector<const Model*>& models, Contrast contrast) {
        return without_gil([&] {
          std::vector<std::unique_ptr<Profile>> profiles;
          for (const Model* model : models) {
            if (auto profile = model->profile(contrast)) profiles.push_back(std::move(profile));
          }
          return common_effect_statistic(profiles);
        });
      },
      py::arg("models"), py::arg("contrast"));
  module.def(
      "cluster_heterogeneity",
      [](const std::vector<ComparedSubgroups>& compared) {
        const auto found = without_gil([&] { return cluster_heterogeneity(compared); });
        return py::make_tuple(found.statistic, found.df, found.error_df);
      },
      py::arg("compared"));
}

}  // namespace trunccomp
