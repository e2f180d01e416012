#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "kernels/kernels.hpp"
#include "support/constants.hpp"

namespace trunccomp {

// Sums and differences of outcomes up to this size cannot overflow.
constexpr double largest_outcome = 1e290;

// An atom that no outcome equals, for values that are all observed.
constexpr double no_atom = infinity;

// Doubles in someone else's memory, at any alignment. The stride is in bytes.
struct View {
  const void* data = nullptr;
  std::size_t size = 0;
  std::ptrdiff_t stride = sizeof(double);
};

// The most trials that are loaded together. As many doubles fill a line of the cache.
constexpr std::size_t full_group = 8;

enum class NanPolicy : std::uint8_t { propagate, omit };

// One arm of one trial: its counts, and its observed values with their moments. Loading another
// arm reuses the memory.
class Sample {
 public:
  // Throws std::domain_error at a value beyond `largest_outcome`.
  void load(View outcomes, double atom, NanPolicy nan_policy = NanPolicy::propagate);
  // The same for a group of trials' arms of one size and stride. Where the trials lie side by side,
  // each line of the cache is then fetched once, and not once for each trial.
  static void load(std::span<Sample> samples, std::span<const View> outcomes, double atom,
                   NanPolicy nan_policy);
  void add_atoms(std::size_t count) { patients_ += count; }

  // Whether a NaN propagated or no patient is left. Nothing else has a meaning then.
  [[nodiscard]] bool missing() const { return has_nan_ || patients_ == 0; }
  [[nodiscard]] std::size_t patients() const { return patients_; }
  [[nodiscard]] std::size_t observed() const { return extent_.count; }
  [[nodiscard]] std::size_t atoms() const { return patients_ - observed(); }

  // The rest concerns the observed values, which keep their order.
  [[nodiscard]] std::span<const double> values() const { return {buffer_.get(), observed()}; }
  [[nodiscard]] double min() const { return extent_.min; }
  [[nodiscard]] double max() const { return extent_.max; }
  [[nodiscard]] bool varies() const { return min() < max(); }

  // The mean is centre + offset, in two parts so that a large mean hides no digit of a difference.
  [[nodiscard]] double centre() const { return centre_; }
  [[nodiscard]] double offset() const { return offset_; }
  [[nodiscard]] double mean_above(double origin) const { return (centre_ - origin) + offset_; }

  // A power of two near 1 / range, and the central moments (over k) of the values times it.
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] double second_moment() const { return second_moment_; }
  [[nodiscard]] double third_moment() const { return third_moment_; }

  // The root of the mean squared deviation, in the data's units.
  [[nodiscard]] double spread() const { return spread_; }

 private:
  void reserve(std::size_t patients);
  void keep_observed(const void* outcomes, std::size_t size, double atom, NanPolicy nan_policy);
  void drop_nans(NanPolicy nan_policy);
  void take_moments();

  std::unique_ptr<double[]> buffer_;  // not a vector, which would write every element first
  std::size_t capacity_ = 0;
  std::size_t patients_ = 0;
  bool has_nan_ = false;
  Extent extent_{0, infinity, -infinity, 0};
  double centre_ = not_a_number;
  double offset_ = 0;
  double scale_ = 1;
  double second_moment_ = 0;
  double third_moment_ = 0;
  double spread_ = 0;
};

// value - (treated mean - control mean), to the last digit.
double beyond_mean_diff(double value, const Sample& control, const Sample& treated);

// An observed value that differs from the atom by no more than rounding could explain, or NaN.
double near_atom(const Sample& control, const Sample& treated, double atom);

}  // namespace trunccomp
