#pragma once

#include <cstddef>
#include <cstring>
#include <span>
#include <vector>

namespace trunccomp {

struct Axis {
  std::size_t size;
  std::ptrdiff_t stride;  // in bytes
};

// A view of an array in the caller's memory, at any alignment. The batch's axes come first, and
// number the trials in C order. The remaining axes, if any, are a trial's own, such as its
// patients.
class BatchArray {
 public:
  BatchArray(const void* data, std::span<const Axis> batch_axes, std::span<const Axis> own_axes)
      : data_(static_cast<const std::byte*>(data)), own_(own_axes.begin(), own_axes.end()) {
    // Axes that continue each other become one, so that most trials are found without a division.
    for (const Axis& axis : batch_axes) {
      if (axis.size == 1) continue;
      if (inner_.size == 1 || inner_.stride == axis.stride * std::ptrdiff_t(axis.size)) {
        inner_ = {inner_.size * axis.size, axis.stride};
      } else {
        outer_.insert(outer_.begin(), inner_);
        inner_ = axis;
      }
    }
  }

  // Where a trial's first number lies.
  [[nodiscard]] const std::byte* at(std::size_t trial) const {
    const std::byte* place = data_;
    Axis axis = inner_;
    for (const Axis& next : outer_) {
      place += static_cast<std::ptrdiff_t>(trial % axis.size) * axis.stride;
      trial /= axis.size;
      axis = next;
    }
    return place + static_cast<std::ptrdiff_t>(trial) * axis.stride;
  }

  [[nodiscard]] double number(std::size_t trial) const {
    double value = 0;
    std::memcpy(&value, at(trial), sizeof value);
    return value;
  }

  [[nodiscard]] const Axis& own_axis(std::size_t index) const { return own_[index]; }

  // Whether all trials have the same numbers, as after broadcasting.
  [[nodiscard]] bool is_shared() const { return outer_.empty() && inner_.stride == 0; }

 private:
  const std::byte* data_;
  Axis inner_{1, 0};
  std::vector<Axis> outer_;  // from the inside out
  std::vector<Axis> own_;
};

}  // namespace trunccomp
