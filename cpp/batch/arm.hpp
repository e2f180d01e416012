#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

#include "batch/array.hpp"
#include "kernels/dispatch.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// Reads one arm of a batch's trials, fastest in increasing order. One thread owns it.
class OutcomeReader {
 public:
  virtual ~OutcomeReader() = default;

  // Loads the trials from `first` on, one into each of at most `full_group` samples.
  virtual void load(std::size_t first, std::span<Sample> samples, double atom,
                    NanPolicy nan_policy) = 0;

  // Every patient's outcome in one trial, as it is stored, and unchecked. The view is valid until
  // the next call.
  virtual View outcomes(std::size_t trial) = 0;
};

// One arm of all trials, where the caller holds it. Threads share it.
class BatchArm {
 public:
  virtual ~BatchArm() = default;
  [[nodiscard]] virtual std::size_t patients() const = 0;
  // How many numbers a typical trial has to read.
  [[nodiscard]] virtual std::size_t stored() const { return patients(); }
  [[nodiscard]] virtual std::unique_ptr<OutcomeReader> reader() const = 0;
};

// An arm in a dense array, whose only axis beyond the batch's holds the patients.
std::unique_ptr<BatchArm> dense_arm(BatchArray outcomes, NumberType type = NumberType::float64);

// A matrix in SciPy's compressed form, CSR or CSC. Line i has the entries from starts[i] up to
// starts[i + 1], whose positions along it strictly increase. Every other outcome is 0, the atom.
template <class Index>
struct Compressed {
  std::span<const double> values;
  std::span<const Index> positions;
  std::span<const Index> starts;
  std::size_t line_length;
  bool lines_are_trials;  // or else patients
};

// Whether the positions strictly increase within each line. `starts` must not decrease.
template <class Index>
bool rises_within_lines(std::span<const Index> positions, std::span<const Index> starts) {
  if (starts.empty() || starts.front() != 0 || std::cmp_greater(starts.back(), positions.size()))
    return false;
  // A fall is a position that is not above the one before it, and is allowed only where a line
  // starts. So this counts all falls, which needs no branch, and subtracts those at the starts of
  // lines.
  Index falls = 0;
  if constexpr (std::is_same_v<Index, std::int32_t>) {
    falls = kernels().count_falls(positions.data(), starts.back());
  } else {
    for (Index i = 1, end = starts.back(); i < end; ++i)
      falls += positions[i] <= positions[i - 1] ? 1 : 0;
  }
  for (std::size_t line = 1; line + 1 < starts.size(); ++line) {
    const Index first = starts[line];
    if (first > 0 && first < starts[line + 1])
      falls -= positions[first] <= positions[first - 1] ? 1 : 0;
  }
  return falls == 0;
}

// The matrix's trials lie along the batch's last axis, and repeat along the others. Where it does
// not have the form above, this or its reader throws std::invalid_argument.
template <class Index>
std::unique_ptr<BatchArm> sparse_arm(const Compressed<Index>& matrix);

// Simulated trials, of which the ith has the next counts[i] of the values. Its other patients have
// the atom, and come last. Throws std::invalid_argument if the counts do not fit the values.
std::unique_ptr<BatchArm> drawn_arm(std::size_t patients, std::span<const std::int64_t> counts,
                                    std::span<const double> values, double atom);

}  // namespace trunccomp
