#pragma once

// The weighted cross products of a packed design, and their factorisation. Everything here has
// internal linkage.

#include <cstddef>

#include "kernels/lanes.hpp"
#include "kernels/regression.hpp"

namespace trunccomp {
void checkpoint();  // Declared here, since its header has inline functions.
}

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

using Size = std::size_t;

inline Vector* vectors(double* array) { return reinterpret_cast<Vector*>(array); }
inline const Vector* vectors(const double* array) { return reinterpret_cast<const Vector*>(array); }
inline double total(Vector v) { return fold(v, plus); }

// A pass is written once, for a `Width` that is the number of dense columns or `any_width`. With a
// number, its loops over the columns unroll and its sums stay in registers.
constexpr Size any_width = ~Size{0};

template <Size Width>
[[gnu::always_inline]] inline Size width_of(const Packed& design) {
  return Width == any_width ? design.width : Width;
}

template <class Pass>
[[gnu::always_inline]] inline auto for_width(const Packed& design, Pass pass) {
  switch (design.width) {
    case 1:
      return pass.template operator()<1>();
    case 2:
      return pass.template operator()<2>();
    case 3:
      return pass.template operator()<3>();
    case 4:
      return pass.template operator()<4>();
    default:
      return pass.template operator()<any_width>();
  }
}

// With many columns, one pass can take seconds.
template <Size Width>
[[gnu::always_inline]] inline void checkpoint_if_wide(Size step) {
  constexpr Size period = 64;
  if (Width == any_width && step % period == period - 1) checkpoint();
}

// Hands out a design's scratch space in whole vectors. A copy hands out the same space again.
struct Scratch {
  template <class T>
  T* take(Size count) {
    T* const taken = reinterpret_cast<T*>(next);
    next += (count * sizeof(T) + sizeof(Vector) - 1) / sizeof(Vector) * lanes;
    return taken;
  }

  double* next;
};

enum class Shape : bool { row, triangle };

// Zeros for each column and the response, or for each pair of those: on the stack for a known
// width, and else in the scratch space.
template <class T, Size Width, Shape Kind = Shape::row>
class Zeros {
 public:
  [[gnu::always_inline]] Zeros(const Packed& design, Scratch& scratch) {
    const Size size = count(width_of<Width>(design));
    if constexpr (Width == any_width) spilled_ = scratch.take<T>(size);
#pragma GCC unroll 16
    for (Size i = 0; i < size; ++i) (*this)[i] = T{};
  }

  [[gnu::always_inline]] T& operator[](Size i) {
    return Width == any_width ? spilled_[i] : own_[i];
  }

  // The entry for the columns j and k, where j <= k.
  [[gnu::always_inline]] T& operator()(Size j, Size k) { return (*this)[k * (k + 1) / 2 + j]; }

 private:
  static constexpr Size count(Size width) {
    return Kind == Shape::row ? width + 1 : (width + 1) * (width + 2) / 2;
  }

  T own_[Width == any_width ? 1 : count(Width)];
  T* spilled_ = nullptr;
};

// The scratch space that is enough for any one pass: its `Zeros`, and its numbers for each group.
inline Size scratch_size(const Packed& design) {
  const Size side = design.width + 2;
  return (lanes + 1) * (side * side / 2 + 8 * side + 16) + design.groups * (side + 2);
}

struct WeightedRow {
  Vector weight;
  Vector response;  // Times the weight.
};

// X'WX = U'DU, with the groups eliminated first and the response carried along as column `width`.
template <Size Width>
struct NormalEquations {
  // A pivot below this share of its column's squared norm has lost over half of its digits.
  static constexpr double least_pivot = 1e-8;

  [[gnu::always_inline]] NormalEquations(const Packed& packed, Scratch& scratch)
      : design(packed),
        inverse_weights(scratch.take<double>(packed.groups)),
        means(scratch.take<double>(packed.groups * (packed.width + 1))),
        cells(packed, scratch),
        wholes(packed, scratch),
        inverse_pivots(packed, scratch) {}

  // row(i) is the `WeightedRow` of vector i, and weight_again(i) then its weight. The sums are
  // taken in two passes, since together they would not fit in the registers.
  template <class Row, class Weight>
  [[gnu::always_inline]] void accumulate(const Vector* columns, Scratch scratch, Row row,
                                         Weight weight_again) {
    const Size width = width_of<Width>(design);
    const Size length = design.length;
    Zeros<Vector, Width, Shape::triangle> products(design, scratch);
    for (Size g = 0, i = 0; g < design.groups; ++g) {
      Scratch rest = scratch;
      Zeros<Vector, Width> sums(design, rest);
      Vector weights{};
      for (const Size end = design.ends[g]; i < end; ++i) {
        const auto [weight, response] = row(i);
        weights += weight;
        sums[width] += response;
        for (Size k = 0; k < width; ++k) {
          const Vector x = columns[k * length + i];
          sums[k] += weight * x;
          products(k, width) += response * x;
        }
      }
      checkpoint_if_wide<Width>(g);
      const double weight = total(weights);
      const double inverse = inverse_weights[g] = weight > 0 ? 1 / weight : 0;
      Zeros<double, Width> mean(design, rest);
      for (Size k = 0; k <= width; ++k) {
        const double sum = total(sums[k]);
        means[g * (width + 1) + k] = mean[k] = sum * inverse;
        for (Size j = 0; j <= k; ++j) cells(j, k) -= sum * mean[j];
      }
    }
    Zeros<Vector, Width> x(design, scratch);
    for (Size i = 0; i < length; ++i) {
      checkpoint_if_wide<Width>(i);
      const Vector weight = weight_again(i);
      for (Size k = 0; k < width; ++k) {
        x[k] = columns[k * length + i];
        const Vector weighted = weight * x[k];
        for (Size j = 0; j <= k; ++j) products(j, k) += weighted * x[j];
      }
    }
    for (Size k = 0; k <= width; ++k) {
      for (Size j = 0; j <= k; ++j) cells(j, k) += wholes[k] = total(products(j, k));
    }
  }

  // Leaves D on the diagonal of `cells`, and U above it. A column is passed over if its pivot is
  // at most floor(column), or is mostly rounding.
  template <class Floor>
  [[gnu::always_inline]] void eliminate(Floor floor) {
    const Size width = width_of<Width>(design);
    for (Size k = 0; k <= width; ++k) {
      checkpoint_if_wide<Width>(k);
      for (Size j = 0; j < k; ++j) {
        for (Size i = 0; i < j; ++i) cells(j, k) -= cells(i, j) * cells(i, k);
      }
      for (Size j = 0; j < k; ++j) {
        const double part = cells(j, k);
        cells(j, k) = part * inverse_pivots[j];
        cells(k, k) -= part * cells(j, k);
      }
      if (k == width) break;
      const double pivot = cells(k, k);
      inverse_pivots[k] = pivot > least_pivot * wholes[k] && pivot > floor(k) ? 1 / pivot : 0;
    }
  }

  // Whether the earlier columns leave this one more than that share of its squared norm.
  [[gnu::always_inline]] bool keeps(Size column, double share) {
    return cells(column, column) > share * wholes[column];
  }

  // The weighted sum of squares of the response's fitted values.
  [[gnu::always_inline]] double explained() {
    return -cells(width_of<Width>(design), width_of<Width>(design));
  }

  const Packed& design;
  double* inverse_weights;  // Of each group; 0 if it has no weight.
  double* means;            // In each group, of each column and the response.
  Zeros<double, Width, Shape::triangle> cells;
  Zeros<double, Width> wholes;  // Each column's weighted sum of squares.
  Zeros<double, Width> inverse_pivots;
};

}  // namespace
}  // namespace trunccomp::TRUNCCOMP_TARGET
