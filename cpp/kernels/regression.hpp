#pragma once

// The passes of the regressions with covariates. Like kernels.hpp, this holds plain data alone.

#include <cstddef>

namespace trunccomp {

// A design of groups and dense columns, laid out in whole vectors: each group is padded to a
// multiple of the lanes. An "array" is one value for each row in that layout, aligned to a vector,
// and 0 in the padding unless stated. Coefficients are the groups' and then the columns'.
struct Packed {
  std::size_t rows;
  std::size_t length;  // Of an array, in vectors.
  std::size_t groups;
  const std::size_t* ends;  // Of each group, in vectors.
  std::size_t width;
  const double* columns;  // `width` arrays, one after another. Their padding is any finite number.
  const double* present;  // An array of ones.
  double* scratch;        // Of the size that `scratch_size` gives.
};

// The weighted least squares fit of a response, which is the array after the design's columns.
// The arm is the last column, and T is its coefficient. Steps and derivatives are in relative
// changes of the weights, dw / w.
struct Weighting {
  double* weights;        // Their mean is 1.
  double* basis;          // The columns made orthogonal in turn, and then the residuals.
  double* gradient;       // Of T.
  double* inverse_norms;  // Squared, of each group and each column of the basis; 0 if aliased.

  double coefficient;  // T. NaN if the weights have left the arm aliased.
  double rounding;     // Of T.
  double cost;         // 2 sum (w - 1 - log w), to about the rounding of the weights' sum.
  double multiplier;   // The t that best fits the condition for a minimum, w - 1 + t gradient = 0.
  double gradient_square;  // The sum of squares.
  double residual_square;  // Weighted.
  double lack_square;      // Of 1 - w.
  double gradient_peak;    // The largest size.
};

// A step in the weights that leaves T unchanged to first order.
struct PlaneStep {
  double gain;  // The fall of the Lagrangian that the step promises.
  double square;
  double peak;
};

// What a weighted least squares fit by the normal equations reports.
struct NormalFit {
  bool is_accurate;   // If not, the columns are too nearly aliased, and nothing else has a meaning.
  double explained;   // The weighted sum of squares of the fitted values.
  double last_pivot;  // That of what the other columns leave of the last one.
};

// A logistic model at one value of its linear predictor.
struct LogisticState {
  double* predictor;
  double* residuals;
  double* variances;
  double deviance;
  double predictor_size;  // The sum of its sizes.
  double longest_move;    // Of any row's predictor, from the state before.
};

struct RegressionKernels {
  std::size_t lanes;

  // The scratch space that a design needs, counted in doubles.
  std::size_t (*scratch_size)(const Packed& design);

  // Makes an array of the rows' values. Group g is the rows from starts[g] up to starts[g + 1].
  void (*pack)(const std::ptrdiff_t* starts, std::size_t groups, const double* values,
               double* array);

  // Solves X' diag(w) X coefficients = X' values, with w the greater of `weights` and `damping`
  // times the size of `values`.
  NormalFit (*solve)(const Packed& design, const double* weights, double damping,
                     const double* values, double* coefficients);

  // The state at the predictor from + X change. `signs` is 1 for each observed row and -1 for each
  // atom. Any `counts` multiply each row's residual, variance and deviance.
  void (*logistic)(const Packed& design, const double* signs, const double* counts,
                   const double* from, const double* change, LogisticState& state);

  // Fills in a `Weighting` from its `weights`, which may have any scale.
  void (*weigh)(const Packed& design, Weighting& at);

  // Takes the step s = across * gradient + length * along. It multiplies a weight by 1 + s, or
  // divides it by 1 - s if s is negative, which keeps it positive. `to` may be `from`.
  void (*reweigh)(const Packed& design, const Weighting& from, double across, double length,
                  const double* along, Weighting& to);

  // One step of a fixed-point iteration: each weight w becomes w / (w + t gradient). A local
  // minimum is a fixed point.
  void (*relax)(const Packed& design, double t, Weighting& at);

  // Newton's step for the Lagrangian, given that across * gradient is taken too. It is 0 if the
  // squared slope in the plane is `negligible`. `along` is followed by three arrays of scratch.
  PlaneStep (*newton_step)(const Packed& design, const Weighting& at, double across,
                           double negligible, double* along);

  // Writes each row's leverage over its weight, and returns the greatest.
  double (*leverages)(const Packed& design, const Weighting& at, double* array);

  // Whether it can prove of a local minimum that no weights with T = 0 cost less than both it and
  // `cost`. It needs two arrays of scratch.
  bool (*is_lowest_minimum)(const Packed& design, const Weighting& at, double cost, double* arrays);
};

}  // namespace trunccomp
