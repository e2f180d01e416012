#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "kernels/sample_summary.hpp"
#include "support/constants.hpp"
#include "two_sample/view.hpp"

namespace trunccomp {

// Sums and differences of outcomes up to this size cannot overflow.
constexpr double largest_outcome = 1e290;

// An atom that no outcome equals, for values that are all observed.
constexpr double no_atom = infinity;

// What a NaN does: it makes the results NaN, its patient is left out, or it marks a lost survivor.
enum class NanPolicy : std::uint8_t { propagate, omit, lost };

// One arm of one trial: its counts, and its observed values with their moments. Loading another
// arm reuses the memory.
class Sample {
 public:
  // Throws std::domain_error at a value beyond `largest_outcome`, or an integer beyond 2^53.
  void load(View outcomes, double atom, NanPolicy nan_policy = NanPolicy::propagate);
  // The same for a group of trials' arms of one stride and type, and of one size unless their
  // values are adjacent. Where the trials lie side by side, each line of the cache is then fetched
  // once, and not once for each trial.
  static void load(std::span<Sample> samples, std::span<const View> outcomes, double atom,
                   NanPolicy nan_policy);
  void add_atoms(std::size_t count) { patients_ += count; }
  void add_lost(std::size_t count) {
    patients_ += count;
    lost_ += count;
  }

  // Whether a NaN propagated or no patient is left. Nothing else has a meaning then.
  [[nodiscard]] bool missing() const { return has_nan_ || patients_ == 0; }
  [[nodiscard]] std::size_t patients() const { return patients_; }
  // The survivors are those who have an observed value, and those who are lost.
  [[nodiscard]] std::size_t observed() const { return summary_.size; }
  [[nodiscard]] std::size_t lost() const { return lost_; }
  [[nodiscard]] std::size_t survivors() const { return observed() + lost_; }
  [[nodiscard]] std::size_t atoms() const { return patients_ - survivors(); }

  // The rest concerns the observed values, which keep their order.
  [[nodiscard]] std::span<const double> values() const { return {buffer_.get(), observed()}; }
  [[nodiscard]] double min() const { return summary_.min; }
  [[nodiscard]] double max() const { return summary_.max; }
  [[nodiscard]] bool varies() const { return min() < max(); }

  // The mean is centre + offset, in two parts so that a large mean hides no digit of a difference.
  [[nodiscard]] double centre() const { return summary_.centre; }
  [[nodiscard]] double offset() const { return summary_.offset; }
  [[nodiscard]] double mean_above(double origin) const { return (centre() - origin) + offset(); }

  // A power of two near 1 / range, and the central moments (over k) of the values times it.
  [[nodiscard]] double scale() const { return summary_.scale; }
  [[nodiscard]] double second_moment() const { return summary_.second_moment; }
  [[nodiscard]] double third_moment() const { return summary_.third_moment; }

  // The root of the mean squared deviation, in the data's units.
  [[nodiscard]] double spread() const { return std::sqrt(second_moment()) / scale(); }

  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  void reserve(std::size_t patients);
  void set_observed(std::size_t count);
  void check_values(NanPolicy nan_policy);

  std::unique_ptr<double[]> buffer_;  // not a vector, which would write every element first
  std::size_t capacity_ = 0;
  std::size_t patients_ = 0;
  std::size_t lost_ = 0;
  bool has_nan_ = false;
  Summary summary_{nullptr, 0, 0, infinity, -infinity, not_a_number, 0, 1, 0, 0, 0};
};

// value - (treated mean - control mean), to the last digit.
double beyond_mean_diff(double value, const Sample& control, const Sample& treated);

// An observed value that differs from the atom by no more than rounding could explain, or NaN.
double near_atom(const Sample& control, const Sample& treated, double atom);

}  // namespace trunccomp
