#pragma once

#include <cstdint>
#include <optional>

#include "inference/profile.hpp"
#include "regression/packed_design.hpp"

namespace trunccomp::adjusted {

// Owen's equations, sum w_i x_i (y_i - x_i'b) = 0, say that b is the weighted least squares fit.
// So profiling out the other coefficients leaves one smooth constraint on the weights:
//
//     W1 = min 2 sum (w_i - 1 - log w_i)   subject to   T(w) = 0,
//
// with T(w) the arm's weighted coefficient for the response y - mean_diff * arm. Unlike the dual
// form this stays regular when residuals vanish together, as at a site with two tied survivors.
// T ignores a row of leverage 1, whose weight therefore stays 1 and adds nothing.
//
// This class finds that problem's local minima. It holds the current weights, so one thread owns
// it.
class Reweighting {
 public:
  // The arm is the last column.
  explicit Reweighting(const Design& design);

  // It forgets any remembered minimum.
  void set_response(const Vector& response);

  // These set the current weights, and fit the response with them: given weights of any scale,
  // equal weights, or the weights that the solver already has.
  const Weighting& start_at(const Vector& weights);
  const Weighting& start_equal();
  const Weighting& start_again();

  // Sets weights close to the cheapest for the T at which the cost has this signed root. Returns
  // false if those lie too far from equal weights for that.
  [[nodiscard]] bool start_near(double root);

  // The local minimum reached by following the best weights for each T from the start's T to 0,
  // with its slope in the response's units. Nothing if that path ends before 0, which does not
  // prove that every path does.
  //
  // It may stop sooner: with a bound on that minimum once it has one below `enough`, and with
  // nothing once it is all but at the remembered minimum.
  [[nodiscard]] std::optional<Point> descend(double enough = -infinity);

  // The same minimum if there is only one. It is found sooner where it lies near equal weights.
  [[nodiscard]] std::optional<Point> descend_nearby();

  // Returns the T whose local minimum has this cost. The current weights must be close to that
  // minimum's. Returns nothing if a few steps do not find it.
  [[nodiscard]] std::optional<double> seek(double cost);

  // Whether another local minimum might be lower than both the current one and `cost`.
  [[nodiscard]] bool may_have_lower_minimum(double cost) const;
  [[nodiscard]] bool proves_lowest(double cost) const;
  void remember_minimum();

  // Whether the rounding of T moves W by at most this share of 1 + W.
  [[nodiscard]] bool is_precise(double share) const;

  [[nodiscard]] Vector weights() const;
  [[nodiscard]] Index count_leverages_above(double limit) const;  // While the weights are equal.
  [[nodiscard]] const PackedDesign& packed() const { return packed_; }  // Array 0 is the response.

 private:
  enum class Progress : std::uint8_t { moved, converged, stuck };

  // Newton's step to the minimum on a surface T = level.
  struct Step {
    double across;  // Times the gradient.
    double across_square;
    PlaneStep along;
  };

  [[nodiscard]] bool walk();
  [[nodiscard]] bool correct(Weighting& weighting, double level, double step_square);
  Progress improve(double level);
  [[nodiscard]] Step plan(double level, double tolerance) const;
  [[nodiscard]] bool take(const Step& step, double level);
  void move(const Weighting& from, double across, double length = 0);
  [[nodiscard]] double rounding() const;
  [[nodiscard]] bool is_on_edge() const;
  [[nodiscard]] bool is_at_remembered() const;
  [[nodiscard]] Point point() const;

  PackedDesign packed_;
  Weighting at_{};
  Weighting next_{};  // Where a step that is being tried leads.
  double* along_ = nullptr;
  double* remembered_ = nullptr;
  bool remembers_ = false;
};

}  // namespace trunccomp::adjusted
