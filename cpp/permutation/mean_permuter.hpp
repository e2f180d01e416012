#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <span>
#include <vector>

#include "inference/model.hpp"
#include "kernels/permutations.hpp"

namespace trunccomp {

// The rows of a trial that have a value. Each arm has at least one.
struct ObservedRows {
  std::vector<double> values;
  Labels labels;
  std::vector<double> covariates;     // one column after another
  std::vector<std::int64_t> level{};  // A factor, as in `TrialView`.
  std::size_t levels = 0;

  [[nodiscard]] std::size_t size() const { return values.size(); }
  [[nodiscard]] std::size_t columns() const {
    return covariates.size() / size() + indicators_of(levels);
  }

  // Writes the values, less `shift` in the rows that have label 1.
  void shift_into(double shift, std::span<double> shifted) const {
    for (std::size_t i = 0; i < size(); ++i) shifted[i] = values[i] - (labels[i] != 0 ? shift : 0);
  }
};

inline std::size_t words_for(std::size_t rows) {
  return (rows + rows_per_word - 1) / rows_per_word;
}

inline std::uint8_t label_in(const MaskWord* mask, std::size_t row) {
  return static_cast<std::uint8_t>(mask[row / rows_per_word] >> (row % rows_per_word) & 1);
}

inline void pack_labels(const Labels& labels, MaskWord* mask) {
  // Multiplying eight bytes of 0 or 1 by this gathers them in the bits of the highest byte.
  constexpr std::uint64_t gatherer = 0x0102040810204080;
  constexpr std::size_t byte = 8;
  static_assert(std::endian::native == std::endian::little);
  std::fill_n(mask, words_for(labels.size()), 0);
  std::size_t row = 0;
  for (; row + byte <= labels.size(); row += byte) {
    std::uint64_t eight = 0;
    std::memcpy(&eight, &labels[row], byte);
    mask[row / rows_per_word] |= (eight * gatherer >> (rows_per_word - byte))
                                 << (row % rows_per_word);
  }
  for (; row < labels.size(); ++row) {
    mask[row / rows_per_word] |= MaskWord{labels[row]} << (row % rows_per_word);
  }
}

// Finds W1 at 0 for shifted values under other assignments of the arms. An assignment that cannot
// inform the mean has W1 = 0. A permuter holds scratch space, so one thread owns it.
class MeanPermuter {
 public:
  virtual ~MeanPermuter() = default;

  // Shifts the values for the calls that follow, and returns W1 under the rows' own labels.
  virtual double shift_to(double shift) = 0;

  // The same, for a caller that knows that W1 already.
  virtual void only_shift_to(double shift) { shift_to(shift); }

  // W1 under one assignment, or else an upper bound on it that lies on the same side of the
  // threshold. It is NaN if the solver failed.
  virtual double solve(const MaskWord* mask, double threshold) = 0;

  // The same for several assignments, which a permuter may be faster at.
  virtual void solve_each(std::span<const MaskWord* const> masks, double threshold,
                          std::span<double> statistics) {
    for (std::size_t i = 0; i < masks.size(); ++i) {
      checkpoint();
      statistics[i] = solve(masks[i], threshold);
    }
  }

  // What `solve` would return, for assignments that each have a shift of their own. It writes NaN
  // where the permuter has no quick way to that.
  virtual void solve_shifted(std::span<const ShiftedAssignment> /*problems*/,
                             std::span<double> statistics) {
    std::ranges::fill(statistics, not_a_number);
  }

  // Bounds on what `solve` would return for each of up to `most_masks` assignments, at a small
  // part of its cost.
  virtual void bound(std::span<const MaskWord* const> masks, double threshold,
                     StatisticBounds& bounds) = 0;
};

}  // namespace trunccomp
