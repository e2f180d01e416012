#pragma once

#include <pybind11/stl.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "bindings/trial_arrays.hpp"
#include "inference/model_terms.hpp"

namespace trunccomp {

// The arrays of a Python `Design`, which stay alive for as long as this does.
class TermArrays {
 public:
  TermArrays(const py::object& design, std::size_t rows) {
    terms_.rows = rows;
    for (const py::handle factor : design.attr("factors")) {
      terms_.covariates.push_back(read(factor.attr("values"), py::len(factor.attr("names"))));
    }
    for (const py::handle term : design.attr("terms")) {
      std::vector<TermPart>& parts = terms_.terms.emplace_back();
      for (const auto& [place, drops] : term.cast<std::vector<std::pair<std::size_t, bool>>>()) {
        if (place >= terms_.covariates.size()) throw py::value_error("a term has no such factor");
        parts.push_back({place, drops});
      }
    }
  }

  [[nodiscard]] const ModelTerms& terms() const { return terms_; }

 private:
  Covariate read(const py::array& values, std::size_t size) {
    Covariate covariate{.size = size};
    if (values.ndim() == 1) {
      covariate.codes = elements(codes_.emplace_back(values));
    } else {
      covariate.numbers = elements(numbers_.emplace_back(values));
    }
    // The cast turns a negative code into a huge number, so one comparison checks both limits.
    const auto is_level = [&](std::int64_t code) { return static_cast<std::size_t>(code) < size; };
    if ((covariate.codes.size() != terms_.rows && covariate.numbers.size() != terms_.rows * size) ||
        !std::ranges::all_of(covariate.codes, is_level) ||
        !std::ranges::all_of(covariate.numbers, [](double x) { return std::isfinite(x); })) {
      throw py::value_error("a covariate needs a level or finite numbers for each patient");
    }
    return covariate;
  }

  std::vector<Contiguous<std::int64_t>> codes_;
  std::vector<ByColumn> numbers_;
  ModelTerms terms_;
};

}  // namespace trunccomp
