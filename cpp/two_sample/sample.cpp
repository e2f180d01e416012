#include "two_sample/sample.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "kernels/dispatch.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// Arithmetic on values of some size leaves errors near 1e-16 of it, and text files near 1e-13.
// Continuous data come this close to the atom by chance too rarely to cause false alarms.
constexpr double rounding_of_values = 1e-11;
constexpr double rounding_of_atom = 1e-14;

// The value nearest to the target if it is within the tolerance, and else NaN.
double value_near(const Sample& sample, double target, double tolerance) {
  if (sample.min() > target + tolerance || sample.max() < target - tolerance) return not_a_number;
  const auto values = sample.values();
  if (kernels().nearest({values.data(), values.size(), target, 1}) > tolerance) return not_a_number;
  return std::ranges::min(values, {}, [&](double x) { return std::abs(x - target); });
}

// Throws if an integer is beyond ±2^53. `largest` bounds their absolute values, which usually
// spares the scan.
void check_integers(const View& integers, double largest) {
  constexpr std::int64_t largest_exact = std::int64_t{1} << 53;
  if (largest < static_cast<double>(largest_exact)) return;
  for (std::size_t i = 0; i < integers.size; ++i) {
    if (const auto value = integers.stored<std::int64_t>(i);
        value > largest_exact || value < -largest_exact) {
      throw std::domain_error(
          "an arm holds integers beyond 2**53, which a float cannot hold exactly. Subtract a "
          "common offset, or convert them to floats if rounding them is fine");
    }
  }
}

}  // namespace

void Sample::load(View outcomes, double atom, NanPolicy nan_policy) {
  load({this, 1}, {&outcomes, 1}, atom, nan_policy);
}

[[gnu::flatten]] void Sample::load(std::span<Sample> samples, std::span<const View> outcomes,
                                   double atom, NanPolicy nan_policy) {
  // Arms this long are summarised one by one, while each is still in the nearest cache.
  constexpr std::size_t long_arm = 512;
  const std::ptrdiff_t stride = outcomes.front().stride;
  const NumberType type = outcomes.front().type;
  atom = outcomes.front().stored_atom(atom);
  const Kernels& target = kernels();
  std::array<Summary*, full_group> summaries{};
  for (std::size_t j = 0; j < samples.size(); ++j) {
    samples[j].reserve(outcomes[j].size);
    summaries[j] = &samples[j].summary_;
  }
  if (stride == size_of(type)) {
    for (std::size_t j = 0, first = 0; j < samples.size(); ++j) {
      const auto* const data = static_cast<const std::byte*>(outcomes[j].data);
      const std::size_t size = outcomes[j].size;
      samples[j].set_observed(target.compress(type, data, size, atom, samples[j].buffer_.get()));
      if (size < long_arm && j + 1 < samples.size()) continue;
      // In a batch, the next trial is likely to follow this one.
      const std::byte* const upcoming = samples.size() > 1 ? data + size * stride : nullptr;
      target.summarise(&summaries[first], j + 1 - first, upcoming);
      first = j + 1;
    }
  } else {
    std::array<const void*, full_group> arms{};
    std::array<double*, full_group> ends{};
    for (std::size_t j = 0; j < samples.size(); ++j) {
      arms[j] = outcomes[j].data;
      ends[j] = samples[j].buffer_.get();
    }
    target.compress_strided(type, arms.data(), samples.size(), outcomes.front().size, stride, atom,
                            ends.data());
    for (std::size_t j = 0; j < samples.size(); ++j) {
      samples[j].set_observed(static_cast<std::size_t>(ends[j] - samples[j].buffer_.get()));
    }
    target.summarise(summaries.data(), samples.size(), nullptr);
  }
  for (Sample& sample : samples) {
    if (outcomes.front().has_integers() && sample.min() <= r_missing_integer) {
      double* const values = sample.buffer_.get();
      std::replace(values, values + sample.observed(), r_missing_integer, not_a_number);
      Summary* const summary = &sample.summary_;
      target.summarise(&summary, 1, nullptr);
    }
    sample.check_values(nan_policy);
  }
  for (std::size_t j = 0; j < samples.size() && type == NumberType::int64; ++j) {
    check_integers(outcomes[j], std::max({-samples[j].min(), samples[j].max(), std::abs(atom)}));
  }
}

void Sample::reserve(std::size_t patients) {
  patients_ = patients;
  lost_ = 0;
  has_nan_ = false;
  if (patients + kernel_padding > capacity_) {
    buffer_.reset(new double[patients + kernel_padding]);
    capacity_ = patients + kernel_padding;
    summary_.values = buffer_.get();
  }
}

void Sample::set_observed(std::size_t count) {
  summary_.size = count;
  summary_.count = static_cast<double>(static_cast<std::ptrdiff_t>(count));
}

void Sample::check_values(NanPolicy nan_policy) {
  if (std::isnan(centre()) && observed() > 0) {
    // The loop avoids a branch on NaN, which would be unpredictable where trials of many sizes are
    // padded with it.
    std::size_t count = 0;
    for (const double value : values()) {
      buffer_[count] = value;
      count += std::isnan(value) ? 0 : 1;
    }
    has_nan_ = nan_policy == NanPolicy::propagate;
    if (nan_policy == NanPolicy::lost) {
      lost_ = observed() - count;
    } else {
      patients_ -= observed() - count;
    }
    set_observed(count);
    Summary* const summary = &summary_;
    kernels().summarise(&summary, 1, nullptr);
  }
  if (min() < -largest_outcome || max() > largest_outcome) {
    throw std::domain_error(
        "an outcome is infinite, or beyond 1e290 in size. Code a death as the atom and a missing "
        "value as NaN, or rescale the outcome");
  }
}

double beyond_mean_diff(double value, const Sample& control, const Sample& treated) {
  return beyond_difference(value, treated.centre(), control.centre()) -
         (treated.offset() - control.offset());
}

double near_atom(const Sample& control, const Sample& treated, double atom) {
  if (std::isnan(atom)) return not_a_number;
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
