#pragma once

#include "kernels/bounds_by_lane.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// Σ values x, in partial sums so that an addition seldom waits for the one before.
inline Vector dot(const Vector* values, const double* x, std::size_t rows) {
  constexpr std::size_t parts = 4;
  Vector sums[parts] = {};
  std::size_t i = 0;
  for (; i + parts <= rows; i += parts) {
#pragma GCC unroll 4
    for (std::size_t j = 0; j < parts; ++j) sums[j] += values[i + j] * x[i + j];
  }
  Vector sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  for (; i < rows; ++i) sum += values[i] * x[i];
  return sum;
}

// Holds one assignment's arm labels in each lane, and their residuals on the covariates, which
// regression_bounds.hpp calls a.
class LabelResiduals {
 public:
  explicit LabelResiduals(const PermutedRegression& trial)
      : first_column(trial.width > 0 ? trial.columns : trial.residuals), trial_(trial) {
    const auto address = reinterpret_cast<std::uintptr_t>(trial.scratch);
    labels = reinterpret_cast<Vector*>(trial.scratch + (0 - address) % sizeof(Vector) / 8);
    residuals = labels + trial.rows;
    means_ = residuals + trial.rows;
    words_ = means_ + trial.groups;
  }

  // Lanes beyond `count` repeat the last assignment. Each group then needs a call of `finish`.
  void assign(const MaskWord* const* masks, std::size_t count) {
    for (std::size_t word = 0; word * rows_per_word < trial_.rows; ++word) {
      Bits bits{};
      for (std::size_t i = 0; i < lanes; ++i) {
        bits[i] = static_cast<std::int64_t>(masks[lesser(i, count - 1)][word]);
      }
      words_[word] = Vector(bits);
    }
    for (std::size_t group = 0; group < trial_.groups; ++group) read_labels(group);
    first_part_ = trial_.width > 0 ? dot(labels, first_column, trial_.rows) : Vector{};
    unfinished_ = labels;
    for (std::size_t j = 1; j < trial_.width; ++j) {
      const double* const column = trial_.columns + j * trial_.rows;
      const Vector part = dot(labels, column, trial_.rows);
      const Vector* const from = unfinished_;
      unfinished_ = residuals;
      for (std::size_t i = 0, rows = trial_.rows; i < rows; ++i) {
        residuals[i] = from[i] - part * column[i];
      }
    }
  }

  // Completes the residuals a of one group's rows, by subtracting the group's mean label and the
  // part along the first column. It calls visit(row, a) for each, so that the caller's sums need no
  // pass of their own.
  template <class Visit>
  [[gnu::always_inline]] void finish(std::size_t group, Visit visit) const {
    const Vector mean = means_[group];
    const Vector part = first_part_;
    const Vector* const from = unfinished_;
    Vector* const to = residuals;
    for (std::ptrdiff_t i = trial_.starts[group], end = trial_.starts[group + 1]; i < end; ++i) {
      const Vector a = from[i] - mean - part * first_column[i];
      to[i] = a;
      visit(i, a);
    }
  }

  const double* const first_column;  // In a trial without one, any finite numbers stand in.
  Vector* labels;
  Vector* residuals;

 private:
  void read_labels(std::size_t group) {
    const std::ptrdiff_t first = trial_.starts[group];
    const std::ptrdiff_t last = trial_.starts[group + 1];
    const std::ptrdiff_t* const places = trial_.bits;
    const Vector* const words = words_;
    Vector* const to = labels;
    Vector sum{};
    for (std::ptrdiff_t i = first; i < last; ++i) {
      const auto place = static_cast<std::size_t>(places[i]);
      const Bits bit = (Bits(words[place / rows_per_word]) >> (place % rows_per_word)) & 1;
      to[i] = Vector(-bit & Bits(broadcast(1)));
      sum += to[i];
    }
    means_[group] = sum / static_cast<double>(greater(last - first, std::ptrdiff_t{1}));
  }

  const PermutedRegression& trial_;
  Vector* means_;  // of each group's labels
  Vector* words_;
  const Vector* unfinished_ = nullptr;  // the labels less their parts along the later columns
  Vector first_part_{};
};

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
