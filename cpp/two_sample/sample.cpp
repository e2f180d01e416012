#include "two_sample/sample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "kernels/dispatch.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// Arithmetic on values of some size leaves errors near 1e-16 of it, and text files near 1e-13.
// Continuous data come this close to the atom by chance too rarely to cause false alarms.
constexpr double rounding_of_values = 1e-11;
constexpr double rounding_of_atom = 1e-14;

bool is_contiguous(const View& view) {
  return reinterpret_cast<std::uintptr_t>(view.data) % alignof(double) == 0 &&
         view.stride == sizeof(double);
}

// Copies views of one size and stride, a patient of each in turn.
template <std::size_t Count>
void gather(const View* views, double* const* buffers) {
  constexpr std::size_t cache_line = 64;
  const auto [data, size, stride] = *views;
  std::array<const std::byte*, Count> from{};
  std::array<double*, Count> to{};
  for (std::size_t j = 0; j < Count; ++j) {
    from[j] = static_cast<const std::byte*>(views[j].data);
    to[j] = buffers[j];
  }
  for (std::size_t i = 0; i < size; ++i) {
    const std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(i) * stride;
    // No CPU foresees so many streams, and the next group is likely to lie beside this one.
    if (Count > 1) __builtin_prefetch(from.back() + offset + cache_line, 0, 2);
    for (std::size_t j = 0; j < Count; ++j)
      std::memcpy(to[j] + i, from[j] + offset, sizeof(double));
  }
}

// The value nearest to the target if it is within the tolerance, and else NaN.
double value_near(const Sample& sample, double target, double tolerance) {
  if (sample.min() > target + tolerance || sample.max() < target - tolerance) return not_a_number;
  const auto values = sample.values();
  if (kernels().nearest({values.data(), values.size(), target, 1}) > tolerance) return not_a_number;
  return std::ranges::min(values, {}, [&](double x) { return std::abs(x - target); });
}

}  // namespace

void Sample::load(View outcomes, double atom, NanPolicy nan_policy) {
  load({this, 1}, {&outcomes, 1}, atom, nan_policy);
}

[[gnu::flatten]] void Sample::load(std::span<Sample> samples, std::span<const View> outcomes,
                                   double atom, NanPolicy nan_policy) {
  const std::size_t size = outcomes.front().size;
  for (Sample& sample : samples) sample.reserve(size);
  const bool in_place = std::ranges::all_of(outcomes, is_contiguous);
  if (!in_place) {
    std::array<double*, full_group> buffers{};
    for (std::size_t j = 0; j < samples.size(); ++j) buffers[j] = samples[j].buffer_.get();
    if (samples.size() == full_group) {
      gather<full_group>(outcomes.data(), buffers.data());
    } else {
      for (std::size_t j = 0; j < samples.size(); ++j) gather<1>(&outcomes[j], &buffers[j]);
    }
  }
  // Each step is a chain of dependent operations, so a CPU overlaps those of different trials.
  for (std::size_t j = 0; j < samples.size(); ++j) {
    samples[j].keep_observed(in_place ? outcomes[j].data : samples[j].buffer_.get(), size, atom,
                             nan_policy);
  }
  for (Sample& sample : samples) sample.take_moments();
}

void Sample::reserve(std::size_t patients) {
  if (patients + kernel_padding > capacity_) {
    buffer_.reset(new double[patients + kernel_padding]);
    capacity_ = patients + kernel_padding;
  }
}

void Sample::keep_observed(const void* outcomes, std::size_t size, double atom,
                           NanPolicy nan_policy) {
  patients_ = size;
  has_nan_ = false;
  extent_ = kernels().compress(static_cast<const double*>(outcomes), size, atom, buffer_.get());
  if (min() < -largest_outcome || max() > largest_outcome) {
    throw std::domain_error(
        "an outcome is infinite, or beyond 1e290 in size. Code a death as the atom and a missing "
        "value as NaN, or rescale the outcome");
  }
  if (std::isnan(extent_.sum)) drop_nans(nan_policy);
}

void Sample::drop_nans(NanPolicy nan_policy) {
  has_nan_ = nan_policy == NanPolicy::propagate;
  double* const begin = buffer_.get();
  const auto count = static_cast<std::size_t>(
      std::remove_if(begin, begin + observed(), [](double x) { return std::isnan(x); }) - begin);
  patients_ -= observed() - count;
  extent_ = kernels().compress(begin, count, no_atom, begin);
}

void Sample::take_moments() {
  offset_ = second_moment_ = third_moment_ = spread_ = 0;
  scale_ = 1;
  if (!varies()) {
    centre_ = observed() == 0 ? not_a_number : min();
    return;
  }
  const double share = 1 / static_cast<double>(observed());
  scale_ = unit_scale(max() - min());
  const double unit = 1 / scale_;
  centre_ = std::clamp(extent_.sum * share, min(), max());
  PowerSums sums = kernels().power_sums({buffer_.get(), observed(), centre_, scale_});
  // Where the values differ only in their last digits, the plain mean can miss them all. The
  // double nearest to the true mean is within one standard deviation of it.
  if (2 * square(sums.first) * share > sums.second) {
    centre_ += sums.first * share * unit;
    sums = kernels().power_sums({buffer_.get(), observed(), centre_, scale_});
  }
  const double shift = sums.first * share;
  offset_ = shift * unit;
  second_moment_ = sums.second * share - square(shift);
  third_moment_ = sums.third * share - shift * (3 * second_moment_ + square(shift));
  spread_ = std::sqrt(second_moment_) * unit;
}

double beyond_mean_diff(double value, const Sample& control, const Sample& treated) {
  return beyond_difference(value, treated.centre(), control.centre()) -
         (treated.offset() - control.offset());
}

double near_atom(const Sample& control, const Sample& treated, double atom) {
  // Most trials lie wholly to one side of the atom, by more than any tolerance below.
  const double low = std::min(control.min(), treated.min());
  const double high = std::max(control.max(), treated.max());
  if (std::max(low - atom, atom - high) > std::abs(atom) + (high - low) * rounding_of_values * 2) {
    return not_a_number;
  }
  double size = 0;
  for (const Sample* sample : {&control, &treated}) {
    if (sample->observed() > 0) {
      size = std::max({size, std::abs(sample->mean_above(atom)), sample->spread()});
    }
  }
  const double tolerance = std::max(rounding_of_values * size, rounding_of_atom * std::abs(atom));
  // An atom such as 0.1 that was once stored in single precision.
  const bool fits_single = std::abs(atom) <= std::numeric_limits<float>::max();
  const double single = fits_single ? static_cast<float>(atom) : atom;
  for (const Sample* sample : {&control, &treated}) {
    double value = value_near(*sample, atom, tolerance);
    if (std::isnan(value) && single != atom && single != 0) value = value_near(*sample, single, 0);
    if (!std::isnan(value)) return value;
  }
  return not_a_number;
}

}  // namespace trunccomp
