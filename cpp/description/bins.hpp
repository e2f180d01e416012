#pragma once

// Histogram bins that suit whole numbers, long tails and stray values.

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace trunccomp {

// Bin i holds the values from (first + i) * width up to, but not including, the next.
class Bins {
 public:
  // Common bins for the arms' observed values, which are finite. There is at least one.
  explicit Bins(std::span<const std::span<const double>> arms);

  [[nodiscard]] double width() const { return width_; }

  // Whether all the values are whole numbers.
  [[nodiscard]] bool whole() const { return whole_; }

  [[nodiscard]] std::pair<double, double> limits() const {
    return {first_ * width_, (first_ + count_) * width_};
  }

  // Where to draw. A bar of whole numbers is centred on those that it holds.
  [[nodiscard]] std::vector<double> edges() const;

  // How many of these finite values lie below the bins, in each, and above them.
  [[nodiscard]] std::vector<std::int64_t> counts(std::span<const double> values) const;

 private:
  // The number of the bin that holds a value, if bin 0 started at 0.
  [[nodiscard]] double place(double value) const;

  bool whole_ = true;
  double width_ = 1;
  std::int64_t first_;
  std::int64_t count_;
};

}  // namespace trunccomp
