#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "kernels/regression.hpp"
#include "regression/design.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {

// A design in the kernels' layout, in which each group is padded to a whole number of SIMD vectors.
// It has room for more arrays of that layout, so that an iteration allocates nothing. It keeps the
// CPU target that it was made for.
class PackedDesign {
 public:
  // It reserves `arrays` further arrays with a number for each row, and `lists` lists with a number
  // for each coefficient.
  PackedDesign(const Design& design, std::size_t arrays, std::size_t lists);

  [[nodiscard]] const RegressionKernels& kernels() const { return *kernels_; }
  [[nodiscard]] const Packed& view() const { return view_; }

  // These hold nothing until they are written.
  [[nodiscard]] double* array(std::size_t index) const {
    return columns_ + (view_.width + index) * slots();
  }
  [[nodiscard]] double* list(std::size_t index) const {
    return lists_ + index * (view_.groups + view_.width);
  }

  // An array with its padding.
  [[nodiscard]] Eigen::Map<Eigen::ArrayXd> mapped(double* array) const {
    return {array, static_cast<Index>(slots())};
  }
  [[nodiscard]] Eigen::Map<Eigen::ArrayXd> present() const { return mapped(columns_ - slots()); }
  [[nodiscard]] Eigen::Map<Eigen::ArrayXd> last_column() const {
    return mapped(array(0) - slots());
  }

  void pack(const Vector& values, double* array) const;
  void unpack(const double* array, Vector& values) const;

  // Checks for an interrupt only in a large design. In a small one, the check would cost almost as
  // much as a pass over the rows.
  void checkpoint_if_large() const {
    constexpr std::size_t many_rows = 2000;
    if (view_.rows >= many_rows) checkpoint();
  }

 private:
  [[nodiscard]] std::size_t slots() const { return view_.length * kernels_->lanes; }

  const RegressionKernels* kernels_;
  Indices starts_;
  std::vector<std::size_t> ends_;
  std::unique_ptr<double[]> storage_;
  double* columns_ = nullptr;
  double* lists_ = nullptr;
  Packed view_{};
};

}  // namespace trunccomp::adjusted
