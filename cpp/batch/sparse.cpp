#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>
#include <vector>

#include "batch/arm.hpp"

namespace trunccomp {
namespace {

[[noreturn]] void refuse_matrix() {
  throw std::invalid_argument(
      "a sparse matrix's indices are out of range or out of order. Its check_format() tells more");
}

template <class Index>
struct Matrix : Compressed<Index> {
  [[nodiscard]] std::size_t lines() const { return this->starts.size() - 1; }
  [[nodiscard]] std::size_t start(std::size_t line) const { return this->starts[line]; }
  [[nodiscard]] std::size_t trials() const {
    return this->lines_are_trials ? lines() : this->line_length;
  }
  [[nodiscard]] std::size_t patients() const {
    return this->lines_are_trials ? this->line_length : lines();
  }
};

// A trial's stored outcomes, in the order of their patients.
template <class Index>
struct Entries {
  std::span<const double> values;
  std::span<const Index> patients;
};

// Where the lines are patients, a trial's entries are spread over all of them. This collects those
// of a window of trials in one sweep, so that the matrix needs no transposed copy.
template <class Index>
class Window {
 public:
  explicit Window(const Matrix<Index>& matrix) : matrix_(matrix) {}

  Entries<Index> entries(std::size_t trial, bool with_patients) {
    if (trial < begin_ || trial >= end_ || (with_patients && !with_patients_)) {
      with_patients_ |= with_patients;
      move_to(trial);
    }
    const std::size_t first = (trial - begin_) * room_;
    const std::size_t count = filled_[trial - begin_] - first;
    return {{&values_[first], count}, {&patients_[first], count}};
  }

 private:
  // A sweep visits every patient, so the window is as wide as this many entries allow.
  static constexpr std::size_t most_entries = 1 << 15;
  static constexpr std::size_t foresight = 8;  // in patients

  void move_to(std::size_t trial) {
    if (cursors_.empty())
      room_ = std::min(matrix_.lines(), 2 * matrix_.values.size() / matrix_.trials() + 1);
    bool from_start = cursors_.empty() || trial < end_;
    // A trial with more entries than there is room for starts the sweep again, in a narrower
    // window.
    for (; !sweep(trial, from_start); from_start = true)
      room_ = std::min(matrix_.lines(), 2 * room_);
  }

  bool sweep(std::size_t trial, bool from_start) {
    if (from_start) cursors_.assign(matrix_.starts.begin(), matrix_.starts.end() - 1);
    const std::size_t width =
        std::clamp<std::size_t>(most_entries / room_, 1, matrix_.trials() - trial);
    begin_ = trial;
    end_ = trial + width;
    values_.resize(width * room_);
    patients_.resize(width * room_);
    filled_.resize(width);
    for (std::size_t i = 0; i < width; ++i) filled_[i] = i * room_;

    const Index* const positions = matrix_.positions.data();
    const double* const values = matrix_.values.data();
    const std::size_t room = room_;
    for (std::size_t patient = 0; patient < cursors_.size(); ++patient) {
      // Each patient's entries lie elsewhere in memory, in more places than a CPU can anticipate,
      // so they are prefetched.
      if (const std::size_t ahead = patient + foresight; ahead < cursors_.size()) {
        for (const std::size_t entry : {0, 8}) {
          const std::size_t place =
              std::min<std::size_t>(cursors_[ahead] + entry, matrix_.start(ahead + 1));
          __builtin_prefetch(positions + place);
          __builtin_prefetch(values + place);
        }
      }
      const Index* const last = positions + matrix_.start(patient + 1);
      const Index* next = positions + cursors_[patient];
      if (next < last && std::cmp_less(*next, trial)) {
        next = std::lower_bound(next, last, static_cast<Index>(trial));
      }
      for (; next < last && std::cmp_less(*next, trial + width); ++next) {
        const std::size_t column = static_cast<std::size_t>(*next) - trial;
        if (column >= width) refuse_matrix();
        const std::size_t place = filled_[column]++;
        if (place == (column + 1) * room) {
          if (room == matrix_.lines()) refuse_matrix();
          return false;
        }
        values_[place] = values[next - positions];
        if (with_patients_) patients_[place] = static_cast<Index>(patient);
      }
      cursors_[patient] = static_cast<Index>(next - positions);
    }
    return true;
  }

  const Matrix<Index>& matrix_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  bool with_patients_ = false;  // which few readers need
  std::size_t room_ = 0;        // for each trial's entries
  std::vector<Index> cursors_;  // each patient's first entry beyond the window
  std::vector<std::size_t> filled_;
  std::vector<double> values_;
  std::vector<Index> patients_;
};

template <class Index>
class SparseReader final : public OutcomeReader {
 public:
  explicit SparseReader(const Matrix<Index>& matrix) : matrix_(matrix), window_(matrix) {}

  void load(std::size_t first, std::span<Sample> samples, double atom,
            NanPolicy nan_policy) override {
    // A window's entries last only until it moves, so its trials are loaded one at a time.
    const std::size_t together = matrix_.lines_are_trials ? samples.size() : 1;
    std::array<View, full_group> views;
    for (; !samples.empty(); samples = samples.subspan(together)) {
      for (std::size_t i = 0; i < together; ++i) {
        const auto values = entries(first++, false).values;
        if (values.size() > matrix_.patients()) refuse_matrix();
        views.at(i) = {values.data(), values.size()};
      }
      Sample::load(samples.first(together), {views.data(), together}, atom, nan_policy);
      for (std::size_t i = 0; i < together; ++i) {
        samples[i].add_atoms(matrix_.patients() - views.at(i).size);
      }
    }
  }

  View outcomes(std::size_t trial) override {
    dense_.assign(matrix_.patients(), 0);
    const auto [values, patients] = entries(trial, true);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (static_cast<std::size_t>(patients[i]) >= dense_.size()) refuse_matrix();
      dense_[patients[i]] = values[i];
    }
    return {dense_.data(), dense_.size()};
  }

 private:
  Entries<Index> entries(std::size_t trial, bool with_patients) {
    if (trial >= matrix_.trials()) trial %= matrix_.trials();
    if (!matrix_.lines_are_trials) return window_.entries(trial, with_patients);
    const std::size_t first = matrix_.start(trial);
    const std::size_t count = matrix_.start(trial + 1) - first;
    return {matrix_.values.subspan(first, count), matrix_.positions.subspan(first, count)};
  }

  const Matrix<Index>& matrix_;
  Window<Index> window_;
  std::vector<double> dense_;  // One trial, with its zeros.
};

template <class Index>
class SparseArm final : public BatchArm {
 public:
  explicit SparseArm(const Compressed<Index>& matrix) : matrix_{matrix} {
    const auto starts = matrix.starts;
    if (starts.empty() || starts.front() != 0 || !std::ranges::is_sorted(starts) ||
        std::cmp_greater(starts.back(), std::min(matrix.values.size(), matrix.positions.size()))) {
      refuse_matrix();
    }
    for (std::size_t line = 0; line < matrix_.lines(); ++line) {
      const std::size_t first = matrix_.start(line);
      const std::size_t end = matrix_.start(line + 1);
      if (first == end) continue;
      const Index last = matrix.positions[end - 1];
      if (last < matrix.positions[first] || matrix.positions[first] < 0 ||
          std::cmp_greater_equal(last, matrix.line_length)) {
        refuse_matrix();
      }
    }
  }

  [[nodiscard]] std::size_t patients() const override { return matrix_.patients(); }
  [[nodiscard]] std::size_t stored() const override {
    return matrix_.values.size() / std::max<std::size_t>(1, matrix_.trials());
  }
  [[nodiscard]] std::unique_ptr<OutcomeReader> reader() const override {
    return std::make_unique<SparseReader<Index>>(matrix_);
  }

 private:
  Matrix<Index> matrix_;
};

}  // namespace

template <class Index>
std::unique_ptr<BatchArm> sparse_arm(const Compressed<Index>& matrix) {
  return std::make_unique<SparseArm<Index>>(matrix);
}

template std::unique_ptr<BatchArm> sparse_arm(const Compressed<std::int32_t>&);
template std::unique_ptr<BatchArm> sparse_arm(const Compressed<std::int64_t>&);

}  // namespace trunccomp
