#include <pybind11/native_enum.h>
#include <pybind11/stl.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "bindings/bindings.hpp"
#include "planning/rejections.hpp"

namespace trunccomp {
namespace {

using DrawnArrays = std::tuple<std::size_t, Contiguous<std::int64_t>, Contiguous<double>>;

ArmDraws as_draws(const DrawnArrays& arrays) {
  const auto& [patients, counts, values] = arrays;
  return {patients,
          {counts.data(), static_cast<std::size_t>(counts.size())},
          {values.data(), static_cast<std::size_t>(values.size())}};
}

py::tuple as_arrays(const Rejections& rejections) {
  const auto tests = static_cast<py::ssize_t>(rejections.tallies.size());
  Contiguous<std::int64_t> counts({py::ssize_t{5}, tests});
  for (py::ssize_t i = 0; i < tests; ++i) {
    const Tally& tally = rejections.tallies[static_cast<std::size_t>(i)];
    counts.mutable_at(0, i) = tally.rejected;
    counts.mutable_at(1, i) = tally.flagged;
    counts.mutable_at(2, i) = tally.status;
    counts.mutable_at(3, i) = tally.lower;
    counts.mutable_at(4, i) = tally.higher;
  }
  const auto calls = static_cast<py::ssize_t>(rejections.close_calls.size());
  Contiguous<double> close_calls({calls, py::ssize_t{2}});
  for (py::ssize_t i = 0; i < calls; ++i) {
    const CloseCall& call = rejections.close_calls[static_cast<std::size_t>(i)];
    close_calls.mutable_at(i, 0) = call.statistic;
    close_calls.mutable_at(i, 1) = call.df;
  }
  return py::make_tuple(counts, close_calls);
}

py::tuple tally(const std::vector<PlannedTest>& tests, const DrawnArrays& control,
                const DrawnArrays& treated, double atom, const RejectionRule& rule,
                std::uint64_t first_seed, const StopFlag* stop) {
  const ArmDraws control_draws = as_draws(control);
  const ArmDraws treated_draws = as_draws(treated);
  return as_arrays(without_gil([&] {
    const InterruptScope scope = heeding(stop);
    return tally_rejections(tests, control_draws, treated_draws, atom, rule, first_seed);
  }));
}

}  // namespace

void bind_planning(py::module_& module) {
  using py::literals::operator""_a;

  py::native_enum<PlannedTest>(module, "PlannedTest", "enum.Enum")
      .value("splrt", PlannedTest::splrt)
      .value("lrt", PlannedTest::lrt)
      .value("wilcoxon", PlannedTest::wilcoxon)
      .value("t", PlannedTest::t)
      .value("splrt_permutation", PlannedTest::splrt_permutation)
      .finalize();

  py::class_<RejectionRule>(module, "RejectionRule")
      .def(py::init([](double alpha, std::uint64_t resamples, double normal,
                       std::array<double, 2> chi_square, std::array<double, 2> t) {
             return RejectionRule{alpha, resamples, normal, chi_square, {t[0], t[1]}};
           }),
           "alpha"_a, "n_resamples"_a, "normal"_a, "chi_square"_a, "t_bounds"_a);

  py::class_<StopFlag>(module, "StopFlag").def(py::init<>()).def("set", [](StopFlag& flag) {
    flag.is_set = true;
  });

  module.def("tally_rejections", &tally, "tests"_a, "control"_a, "treated"_a, "atom"_a, "rule"_a,
             "first_seed"_a, "stop"_a);
}

}  // namespace trunccomp
