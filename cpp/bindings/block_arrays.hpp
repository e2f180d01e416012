#pragma once

#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "planning/simulated_trials.hpp"

namespace trunccomp {

// Views a Python `DrawnTrials`. Its arrays stay alive for as long as `owners` holds them.
inline SimulatedBlock view_block(const py::object& trials, double atom,
                                 std::vector<py::object>& owners) {
  const auto view = [&]<class Number>(const py::object& array, std::span<const Number>& span) {
    if (array.is_none()) return;
    const Contiguous<Number> held(array);
    owners.push_back(held);
    span = elements(held);
  };
  const py::object groups = trials.attr("groups");
  using Sites = std::optional<std::vector<double>>;
  SimulatedBlock block{.arms = {},
                       .atom = atom,
                       .first_seed = trials.attr("first_seed").cast<std::uint64_t>(),
                       .sites = groups.attr("sites").cast<Sites>().value_or(std::vector<double>{})};
  std::tie(block.icc_of_values, block.icc_of_death) =
      groups.attr("icc").cast<std::pair<double, double>>();
  const auto units = trials.attr("sizes").cast<Look>();
  for (std::size_t side = 0; side < 2; ++side) {
    const py::object drawn = trials.attr(side == 0 ? "control" : "treated");
    ArmDraws& arm = block.arms.at(side);
    arm.units = units.at(side);
    view(drawn.attr("counts"), arm.counts);
    view(drawn.attr("values"), arm.values);
    view(drawn.attr("baseline"), arm.baseline);
    view(drawn.attr("cluster_sizes"), arm.cluster_sizes);
    std::tie(arm.mean, arm.sd, arm.p_survival) =
        drawn.attr("figures").cast<std::tuple<double, double, double>>();
  }
  return block;
}

}  // namespace trunccomp
