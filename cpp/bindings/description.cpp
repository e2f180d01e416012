// What the data look like, apart from any model.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "bindings/bindings.hpp"
#include "description/axes.hpp"
#include "description/bins.hpp"
#include "description/cluster_signs.hpp"
#include "description/decimals.hpp"
#include "description/descriptives.hpp"
#include "description/sentinel_codes.hpp"
#include "description/text_rows.hpp"
#include "support/constants.hpp"

namespace trunccomp {
namespace {

std::span<const double> finite_elements(const Contiguous<double>& array) {
  if (!std::ranges::all_of(elements(array), [](double value) { return std::isfinite(value); })) {
    throw py::value_error("a histogram's values must be finite");
  }
  return elements(array);
}

Bins bins_of(const std::vector<Contiguous<double>>& arms) {
  std::vector<std::span<const double>> values(arms.size());
  std::ranges::transform(arms, values.begin(), finite_elements);
  if (std::ranges::all_of(values, [](auto arm) { return arm.empty(); })) {
    throw py::value_error("a histogram needs at least one value");
  }
  return without_gil([&] { return Bins(values); });
}

using Intervals = std::vector<std::array<double, 3>>;

std::array<double, 5> descriptives_of(const Contiguous<double>& values,
                                      const Contiguous<double>& dead, std::size_t lost) {
  const Descriptives found =
      without_gil([&] { return descriptives(elements(values), elements(dead), lost); });
  return {found.mean, found.sd, found.median, found.lower_quartile, found.upper_quartile};
}

py::object filled_lines_of(char separator, std::size_t width, const py::buffer& piece) {
  const py::buffer_info bytes = piece.request();
  if (bytes.ndim != 1 || bytes.itemsize != 1 || bytes.strides[0] != 1) {
    throw py::value_error("a piece of text must be contiguous bytes");
  }
  const std::string_view text(static_cast<const char*>(bytes.ptr), bytes.size);
  const auto filled = without_gil([&] { return filled_lines(text, separator, width); });
  if (!filled) return py::none();
  return py::array(py::dtype::of<bool>(), std::ssize(*filled), filled->data());
}

}  // namespace

void bind_description(py::module_& module) {
  using py::literals::operator""_a;
  py::class_<SuspectedCode>(module, "SuspectedCode")
      .def_readonly("value", &SuspectedCode::value)
      .def_readonly("patients", &SuspectedCode::patients)
      .def_readonly("is_across_atom", &SuspectedCode::is_across_atom);
  module.def(
      "suspected_codes",
      [](const Contiguous<double>& ordered, bool is_outcome, std::optional<double> atom) {
        return suspected_codes(elements(ordered), is_outcome, atom.value_or(not_a_number));
      },
      "ordered"_a, "is_outcome"_a, "atom"_a);

  py::class_<Bins>(module, "Bins")
      .def(py::init(&bins_of), "arms"_a)
      .def_property_readonly("width", &Bins::width)
      .def_property_readonly("whole", &Bins::whole)
      .def_property_readonly("limits", &Bins::limits)
      .def_property_readonly("edges",
                             [](const Bins& bins) { return py::array(py::cast(bins.edges())); })
      .def(
          "counts",
          [](const Bins& bins, const Contiguous<double>& values) {
            return py::array(py::cast(bins.counts(finite_elements(values))));
          },
          "values"_a);

  module.def("descriptives", &descriptives_of, "values"_a, "dead"_a, "lost"_a);
  module.def(
      "look_like_clusters",
      [](const Contiguous<std::int64_t>& sizes, const Contiguous<bool>& is_treated) {
        return look_like_clusters(elements(sizes), elements(is_treated));
      },
      "sizes"_a, "is_treated"_a);
  module.def("filled_lines", &filled_lines_of, "separator"_a, "width"_a, "piece"_a);

  module.def("significant_digits", &significant_digits, "value"_a, "gap"_a, "fewest"_a,
             "longest_integer"_a);
  module.def("warranted_decimals", &warranted_decimals, "estimate"_a, "low"_a, "high"_a);
  module.def("decimals_to_part", &decimals_to_part, "end"_a, "null"_a, "decimals"_a);
  module.def(
      "common_decimals",
      [](const Intervals& intervals, bool is_ratio, bool is_percentage) {
        return common_decimals(intervals, is_ratio, is_percentage);
      },
      "intervals"_a, "is_ratio"_a, "is_percentage"_a);

  module.def(
      "limits_of_region",
      [](const Contiguous<double>& values, double open_extent, double margin) {
        return limits_of_region(elements(values), open_extent, margin);
      },
      "values"_a, "open_extent"_a, "margin"_a);
  module.def(
      "limits_of_intervals",
      [](const Intervals& intervals) { return limits_of_intervals(intervals); }, "intervals"_a);
  module.def("round_ratios", &round_ratios, "low"_a, "high"_a);
}

}  // namespace trunccomp
