// Python's `_core.Batch`, and the results of its analyses.

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "batch/array_trials.hpp"
#include "batch/grouped_trials.hpp"
#include "batch/regions_and_surfaces.hpp"
#include "batch/tests.hpp"
#include "bindings/bindings.hpp"
#include "bindings/term_arrays.hpp"
#include "bindings/trial_arrays.hpp"

namespace trunccomp {
namespace {

// Without the c_style and forcecast flags, an array of this type is never copied.
template <class Number = double>
using Strided = py::array_t<Number, 0>;

// A batch with the shape of its results. It keeps its trials' arrays alive.
struct ShapedBatch : Batch {
  std::vector<std::size_t> shape;
  std::vector<py::object> owners;
  std::optional<TrialArrays> rows;
  std::optional<TermArrays> terms;

  // Views an array whose last `own_axes` axes belong to one trial. The others are broadcast to the
  // batch's shape, as NumPy would do it.
  [[nodiscard]] BatchArray view(const py::array& array, std::size_t own_axes) const {
    const auto ndim = static_cast<std::size_t>(array.ndim());
    std::vector<Axis> axes(shape.size() + own_axes);
    if (ndim < own_axes || ndim > axes.size()) {
      throw std::invalid_argument("an array has too few or too many axes for its batch");
    }
    const std::size_t absent = axes.size() - ndim;
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const Axis given = i < absent ? Axis{1, 0}
                                    : Axis{static_cast<std::size_t>(array.shape()[i - absent]),
                                           array.strides()[i - absent]};
      const bool fits = i >= shape.size() || given.size == shape[i];
      if (!fits && given.size != 1) {
        throw std::invalid_argument("the arrays of a batch must broadcast to its shape");
      }
      axes[i] = fits ? given : Axis{shape[i], 0};
    }
    const std::span<const Axis> all(axes);
    return {array.data(), all.first(shape.size()), all.last(own_axes)};
  }
};

std::vector<std::size_t> joined(std::vector<std::size_t> front,
                                const std::vector<std::size_t>& back) {
  front.insert(front.end(), back.begin(), back.end());
  return front;
}

// An array as it is, if it has this type and layout, and else a copy. The batch keeps it alive.
template <class Array>
Array hold(ShapedBatch& batch, const py::object& array) {
  Array held(array);
  batch.owners.push_back(held);
  return held;
}

template <class Index>
std::unique_ptr<BatchArm> compressed_arm(ShapedBatch& batch, const py::object& arm) {
  return sparse_arm<Index>({elements(hold<Contiguous<double>>(batch, arm.attr("values"))),
                            elements(hold<Contiguous<Index>>(batch, arm.attr("positions"))),
                            elements(hold<Contiguous<Index>>(batch, arm.attr("starts"))),
                            arm.attr("line_length").cast<std::size_t>(),
                            arm.attr("lines_are_trials").cast<bool>()});
}

NumberType type_of(const py::object& array) {
  if (py::isinstance<Strided<double>>(array)) return NumberType::float64;
  if (py::isinstance<Strided<float>>(array)) return NumberType::float32;
  if (py::isinstance<Strided<std::int64_t>>(array)) return NumberType::int64;
  if (py::isinstance<Strided<std::int32_t>>(array)) return NumberType::int32;
  throw py::type_error("an arm must hold float64, float32, int64 or int32");
}

std::unique_ptr<BatchArm> batch_arm(ShapedBatch& batch, const py::object& arm) {
  if (py::isinstance<py::array>(arm)) {
    return dense_arm(batch.view(hold<py::array>(batch, arm), 1), type_of(arm));
  }
  const auto is_narrow = [&](const char* name) {
    return py::isinstance<py::array_t<std::int32_t>>(arm.attr(name));
  };
  return is_narrow("positions") && is_narrow("starts") ? compressed_arm<std::int32_t>(batch, arm)
                                                       : compressed_arm<std::int64_t>(batch, arm);
}

using Pair = std::array<py::object, 2>;
using Settings = std::tuple<Method, std::shared_ptr<Resampling>, std::size_t>;

std::unique_ptr<ShapedBatch> empty_batch(const std::vector<std::size_t>& shape,
                                         const Settings& settings) {
  auto batch = std::make_unique<ShapedBatch>();
  batch->shape = shape;
  batch->trials = 1;
  for (const std::size_t size : shape) batch->trials *= size;
  std::tie(batch->method, batch->resampling, batch->workers) = settings;
  return batch;
}

// Both arms' covariates, strata or clusters, whose first own axis holds the patients.
template <class Number>
std::array<BatchArray, 2> by_patient(ShapedBatch& batch, const ArmArrays& arms, const Pair& pair,
                                     std::size_t own_axes) {
  const std::array views{batch.view(hold<Strided<Number>>(batch, pair[0]), own_axes),
                         batch.view(hold<Strided<Number>>(batch, pair[1]), own_axes)};
  if (views[0].own_axis(0).size != arms.outcomes[0]->patients() ||
      views[1].own_axis(0).size != arms.outcomes[1]->patients() ||
      (own_axes == 2 && views[0].own_axis(1).size != views[1].own_axis(1).size)) {
    throw py::value_error(
        "covariates, strata and clusters need a row for each patient, and the same columns");
  }
  return views;
}

std::unique_ptr<ShapedBatch> of_arrays(const Settings& settings,
                                       const std::vector<std::size_t>& shape, const Pair& outcomes,
                                       double atom, bool omit_nan, const py::object& lost,
                                       const std::optional<Pair>& covariates,
                                       const std::optional<Pair>& strata,
                                       const std::optional<Pair>& cluster) {
  auto batch = empty_batch(shape, settings);
  ArmArrays arms{.outcomes = {batch_arm(*batch, outcomes[0]), batch_arm(*batch, outcomes[1])},
                 .atom = atom,
                 .omits_missing = omit_nan,
                 .has_lost = !lost.is_none()};
  if (py::isinstance<py::tuple>(lost)) arms.lost_values = lost.cast<std::array<double, 2>>();
  if (covariates) arms.covariates = by_patient<double>(*batch, arms, *covariates, 2);
  if (strata) arms.strata = by_patient<std::int64_t>(*batch, arms, *strata, 1);
  if (cluster) arms.cluster = by_patient<std::int64_t>(*batch, arms, *cluster, 1);
  batch->source = array_trials(std::move(arms));
  return batch;
}

std::unique_ptr<ShapedBatch> of_rows(const Settings& settings, const py::object& rows,
                                     const py::object& design, const py::object& trial_of_row,
                                     const py::object& is_missing, const py::object& strata) {
  auto batch = empty_batch({py::len(is_missing)}, settings);
  const TrialView all = batch->rows.emplace(rows).view();
  LongTable table{.rows = all,
                  .terms = &batch->terms.emplace(design, all.patients()).terms(),
                  .trial_of_row = elements(hold<Contiguous<std::int64_t>>(*batch, trial_of_row)),
                  .is_missing = elements(hold<Contiguous<bool>>(*batch, is_missing)),
                  .strata = {},
                  .atom = rows.attr("atom").cast<double>()};
  if (!strata.is_none()) table.strata = elements(hold<Contiguous<std::int64_t>>(*batch, strata));
  batch->source = without_gil([&] { return grouped_trials(table); });
  return batch;
}

py::array_t<double> outcomes(const ShapedBatch& batch, std::size_t trial) {
  if (trial >= batch.trials) throw std::out_of_range("the batch has no such trial");
  const auto reader = batch.source->reader();
  const auto values = reader->read(trial).data.value_or(TrialView{}).outcome;
  return py::array_t<double>(std::ssize(values), values.data());
}

// A batch's tests, as the arrays of a `TestTable`.
struct BatchTests {
  py::array_t<double> numbers;
  py::array_t<Status> statuses;
  py::array_t<std::int64_t> observed;
  std::optional<py::array_t<Reasons>> reasons{};
  Reasons any_reasons = 0;
  std::optional<py::array_t<double>> intervals{};
  std::optional<py::array_t<double>> estimates{};
  double near_atom = not_a_number;
};

BatchTests tests(const ShapedBatch& batch, const std::array<Strided<>, 2>& null,
                 std::optional<double> level, const std::vector<Contrast>& wanted) {
  TestRequest request{batch.view(null[0], 0), batch.view(null[1], 0), {}, wanted};
  BatchTests result{py::array_t<double>(joined({row::count}, batch.shape)),
                    py::array_t<Status>(batch.shape),
                    py::array_t<std::int64_t>(joined({2}, batch.shape))};
  TestTable table{batch.trials, result.numbers.mutable_data(), result.statuses.mutable_data(),
                  result.observed.mutable_data()};
  if (level || !wanted.empty() || batch.resampling) {
    table.reasons = result.reasons.emplace(batch.shape).mutable_data();
    std::fill_n(table.reasons, batch.trials, 0);
  }
  const auto pairs = [&] {
    return joined({wanted.empty() ? paper_contrasts : contrasts.size(), 2}, batch.shape);
  };
  if (level) {
    request.level.emplace(*level);
    table.intervals = result.intervals.emplace(pairs()).mutable_data();
  }
  if (!wanted.empty()) table.estimates = result.estimates.emplace(pairs()).mutable_data();
  result.near_atom = without_gil([&] { return test_batch(batch, request, table); });
  if (result.reasons) {
    for (const Reasons each : elements(*result.reasons)) result.any_reasons |= each;
  }
  return result;
}

struct BatchRegions {
  py::array_t<double> mean_diff;
  py::array_t<double> log_odds_ratio;
  py::array_t<Status> statuses;
  double near_atom = not_a_number;
};

BatchRegions regions(const ShapedBatch& batch, const Level& level, std::size_t points) {
  if (points < 2) throw std::invalid_argument("a region needs two points");
  const auto shape = joined(batch.shape, {points});
  BatchRegions result{py::array_t<double>(shape), py::array_t<double>(shape),
                      py::array_t<Status>(batch.shape)};
  const RegionTable table{result.mean_diff.mutable_data(), result.log_odds_ratio.mutable_data(),
                          result.statuses.mutable_data()};
  result.near_atom = without_gil([&] { return region_batch(batch, level, points, table); });
  return result;
}

struct BatchSurfaces {
  py::array_t<double> statistics;
  py::array_t<Status> statuses;
  double near_atom = not_a_number;
};

BatchSurfaces surfaces(const ShapedBatch& batch, const Contiguous<double>& mean_diff,
                       const Contiguous<double>& log_odds_ratio) {
  const auto rows = elements(mean_diff);
  const auto columns = elements(log_odds_ratio);
  BatchSurfaces result{py::array_t<double>(joined(batch.shape, {rows.size(), columns.size()})),
                       py::array_t<Status>(batch.shape)};
  const SurfaceTable table{rows, columns, result.statistics.mutable_data(),
                           result.statuses.mutable_data()};
  result.near_atom = without_gil([&] { return surface_batch(batch, table); });
  return result;
}

Sample load(const Contiguous<double>& outcomes, double atom) {
  Sample sample;
  sample.load({outcomes.data(), static_cast<std::size_t>(outcomes.size())}, atom, NanPolicy::omit);
  return sample;
}

}  // namespace

void bind_batch(py::module_& module) {
  using py::literals::operator""_a;
  module.attr("largest_outcome") = largest_outcome;
  py::class_<BatchTests>(module, "BatchTests")
      .def_readonly("numbers", &BatchTests::numbers)
      .def_readonly("status", &BatchTests::statuses)
      .def_readonly("observed", &BatchTests::observed)
      .def_readonly("reasons", &BatchTests::reasons)
      .def_readonly("any_reasons", &BatchTests::any_reasons)
      .def_readonly("intervals", &BatchTests::intervals)
      .def_readonly("estimates", &BatchTests::estimates)
      .def_readonly("near_atom", &BatchTests::near_atom);

  py::class_<StopFlag>(module, "StopFlag").def(py::init<>()).def("set", [](StopFlag& flag) {
    flag.is_set = true;
  });

  py::class_<BatchRegions>(module, "BatchRegions")
      .def_readonly("mean_diff", &BatchRegions::mean_diff)
      .def_readonly("log_odds_ratio", &BatchRegions::log_odds_ratio)
      .def_readonly("status", &BatchRegions::statuses)
      .def_readonly("near_atom", &BatchRegions::near_atom);
  py::class_<BatchSurfaces>(module, "BatchSurfaces")
      .def_readonly("statistic", &BatchSurfaces::statistics)
      .def_readonly("status", &BatchSurfaces::statuses)
      .def_readonly("near_atom", &BatchSurfaces::near_atom);
  py::class_<Resampling, std::shared_ptr<Resampling>>(module, "Resampling")
      .def(py::init([](std::uint64_t resamples, std::uint64_t seed, std::uint64_t stop_after) {
             if (resamples == 0) throw py::value_error("calibration needs at least one resample");
             // NOLINTNEXTLINE(modernize-make-shared): before Clang 16 it cannot make an aggregate.
             return std::shared_ptr<Resampling>(new Resampling{resamples, seed, stop_after});
           }),
           "resamples"_a, "seed"_a, "stop_after"_a = 0);
  py::class_<ShapedBatch>(module, "Batch")
      .def_static("of_arrays", &of_arrays, "settings"_a, "shape"_a, "arms"_a, "atom"_a,
                  "omit_nan"_a, "lost"_a, "covariates"_a, "strata"_a, "cluster"_a = py::none())
      .def_static("of_rows", &of_rows, "settings"_a, "rows"_a, "design"_a, "trial_of_row"_a,
                  "is_missing"_a, "strata"_a)
      .def("finished", [](const ShapedBatch& batch) { return batch.finished.load(); })
      .def("outcomes", &outcomes, "trial"_a)
      .def("regions", &regions, "level"_a, "points"_a)
      .def("surfaces", &surfaces, "mean_diff"_a, "log_odds_ratio"_a)
      .def("tests", &tests, "null"_a, "level"_a, "contrasts"_a);
  module.def(
      "near_atom",
      [](const Contiguous<double>& outcomes, double atom) {
        return near_atom(load(outcomes, atom), Sample(), atom);
      },
      "outcomes"_a, "atom"_a);
  // The first is chosen for arrays that are 32-bit already, and the second converts any others.
  module.def(
      "rises_within_lines",
      [](const py::array_t<std::int32_t, py::array::c_style>& positions,
         const py::array_t<std::int32_t, py::array::c_style>& starts) {
        return rises_within_lines(elements(positions), elements(starts));
      },
      "positions"_a.noconvert(), "starts"_a.noconvert());
  module.def(
      "rises_within_lines",
      [](const Contiguous<std::int64_t>& positions, const Contiguous<std::int64_t>& starts) {
        return rises_within_lines(elements(positions), elements(starts));
      },
      "positions"_a, "starts"_a);
  module.def("exp", py::vectorize([](double logarithm) { return std::exp(logarithm); }),
             "logarithms"_a);
  module.def(
      "mean", [](const Contiguous<double>& values) { return load(values, no_atom).mean_above(0); },
      "values"_a);
}

}  // namespace trunccomp
