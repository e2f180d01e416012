// What planning asks of the core besides the search for a size.

#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "bindings/block_arrays.hpp"
#include "planning/interim_levels.hpp"
#include "planning/tally.hpp"

namespace trunccomp {
namespace {

py::dict simulated_rows(const py::object& trials, double atom, Look look) {
  std::vector<py::object> owners;
  const SimulatedBlock block = view_block(trials, atom, owners);
  const PatientRows rows = without_gil([&] { return rows_of(block, look); });
  py::dict columns;
  const auto add = [&]<class Number>(const char* name, const std::vector<Number>& values) {
    if (!values.empty()) columns[name] = py::array_t<Number>(std::ssize(values), values.data());
  };
  add("replicate", rows.replicate);
  add("arm", rows.arm);
  add("outcome", rows.outcome);
  add("baseline", rows.baseline);
  add(block.has_clusters() ? "cluster" : "site", rows.group);
  return columns;
}

// A test at one look is a built-in one with any calibration, or else the p-values of a user's own.
using BuiltInTest = std::pair<PlannedTest, std::shared_ptr<Resampling>>;
using GivenLook = std::tuple<Look, double, std::vector<py::object>>;

std::vector<TestTally> tally_of(const py::object& trials, double atom,
                                const std::vector<GivenLook>& looks, const py::object& design,
                                const std::vector<Contrast>& favouring, const StopFlag* stop) {
  std::vector<py::object> owners;
  const SimulatedBlock block = view_block(trials, atom, owners);
  const py::object direction = design.attr("direction");
  TallyRequest request{.looks = {},
                       .adjusts = design.attr("adjusts").cast<bool>(),
                       .counts_only_successes = design.attr("counts_only_successes").cast<bool>(),
                       .resamples = design.attr("n_resamples").cast<std::uint64_t>(),
                       .favouring = favouring,
                       .better_side = direction.equal(py::str("lower")) ? -1 : 1};
  for (const auto& [seen, level, tests] : looks) {
    request.looks.push_back({seen, level, {}});
    for (const py::object& test : tests) {
      TestAtLook& planned = request.looks.back().tests.emplace_back();
      if (py::isinstance<py::array>(test)) {
        const Contiguous<double> pvalues(test);
        owners.push_back(pvalues);
        planned.own_pvalues = elements(pvalues);
      } else {
        std::tie(planned.test, planned.resampling) = test.cast<BuiltInTest>();
      }
    }
  }
  return without_gil([&] {
    const InterruptScope scope = heeding(stop);
    return tally_block(block, request);
  });
}

// A column for each test. The rows are a `TestTally`'s fields, with one for each interim look.
py::array tally_table(const std::vector<TestTally>& tallies) {
  std::vector<std::vector<std::int64_t>> columns;
  for (const TestTally& tally : tallies) {
    columns.push_back({tally.rejected, tally.successes, tally.lower, tally.flagged, tally.flags,
                       tally.zero_or_one});
    columns.back().insert(columns.back().end(), tally.stopped.begin(), tally.stopped.end());
  }
  return Contiguous<std::int64_t>(py::cast(columns)).attr("T");
}

}  // namespace

void bind_planning(py::module_& module) {
  using py::literals::operator""_a;
  using Numbers = std::vector<double>;
  py::native_enum<Spending>(module, "Spending", "enum.Enum")
      .value("obrien_fleming", Spending::obrien_fleming)
      .value("pocock", Spending::pocock)
      .finalize();
  py::native_enum<PlannedTest>(module, "PlannedTest", "enum.Enum")
      .value("splrt", PlannedTest::splrt)
      .value("lrt", PlannedTest::lrt)
      .value("wilcoxon", PlannedTest::wilcoxon)
      .value("t", PlannedTest::t)
      .value("splrt_permutation", PlannedTest::splrt_permutation)
      .finalize();
  module.def(
      "tally_block",
      [](const py::object& trials, double atom, const std::vector<GivenLook>& looks,
         const py::object& design, const std::vector<Contrast>& favouring, const StopFlag* stop) {
        return tally_table(tally_of(trials, atom, looks, design, favouring, stop));
      },
      "trials"_a, "atom"_a, "looks"_a, "design"_a, "favouring"_a, "stop"_a);
  module.def("simulated_rows", &simulated_rows, "trials"_a, "atom"_a, "look"_a);
  module.attr("least_look_gap") = least_look_gap;
  module.def(
      "interim_levels",
      [](const Numbers& fractions, double alpha, Spending spending) {
        return without_gil([&] { return interim_levels(fractions, alpha, spending); });
      },
      "fractions"_a, "alpha"_a, "spending"_a);
  module.def(
      "overall_level",
      [](const Numbers& fractions, const Numbers& levels) {
        return without_gil([&] { return overall_level(fractions, levels); });
      },
      "fractions"_a, "levels"_a);
}

}  // namespace trunccomp
