#pragma once

// The permutation tests of a difference in means, one for each value δ.
//
// The test of δ takes z = y - δ arm over the rows that have a value, permutes their arms, and
// computes W1 at 0. An assignment of the arms is "extreme" if its W1 is at least the data's. Every
// δ has the same assignments. Nearly all of them are settled by cheap bounds on W1, and the solver
// takes the rest, so the counts are those that the solver alone would give.

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "calibration/counted_profile.hpp"
#include "permutation/assignment_cache.hpp"
#include "permutation/mean_permuter.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {

class ShiftedPermutations {
 public:
  // Each arm must have a row with a value. The data are copied.
  ShiftedPermutations(Method method, const TrialView& trial, const PermutationPlan& plan,
                      AssignmentCache& cache);

  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] std::uint64_t size() const { return assignments_->size(); }
  [[nodiscard]] bool exhaustive() const { return assignments_->exhaustive(); }

  // Whether there are so few residual degrees of freedom that an assignment can separate the arms,
  // and so become extreme again far from the estimate. With covariates, its W1 is then far from
  // smooth at any δ.
  [[nodiscard]] bool is_tiny() const { return rows() < rows_.columns() + 20; }
  [[nodiscard]] bool is_rough() const { return is_tiny() && rows_.columns() > 0; }

  // Counts the extreme assignments at δ. With a `side` of 1 or -1, an assignment is extreme if its
  // signed root of W1 is at least as far in that direction as the data's, whose sign is that of
  // `excess`, the estimate less δ. Nothing is tried if the solver fails for the data.
  struct Question {
    double value = 0;
    int side = 0;
    double excess = 0;
    Stopping stopping{};
  };
  [[nodiscard]] PermutationCount count(const Question& question, std::size_t workers) const;

  // How many assignments have been compared, by all threads. It serves only to show progress.
  [[nodiscard]] std::uint64_t solved() const { return solved_; }

  // A power of two that is near the reciprocal of the values' spread. It is negative if the control
  // arm is the one that δ moves.
  [[nodiscard]] double scale() const { return scale_; }

  // Compares assignments with the data. It holds scratch space, so one thread owns it.
  class Comparer {
   public:
    explicit Comparer(const ShiftedPermutations& permutations);

    struct Place {
      double value;                     // of δ
      double threshold = not_a_number;  // the least W1 that is as extreme as the data's, if known
    };

    // Chooses δ, and returns the least root of W1 that is as extreme as the data's there. Only
    // `find_margins` may follow a place whose threshold was known.
    double move_to(Place place);

    // For up to `most_masks` assignments, by how much the root of W1 exceeds that. This margin is 0
    // or more for an extreme assignment, and NaN if the solver failed. Only its sign is exact.
    void find_margins(std::span<const std::uint64_t> assignments, std::span<double> margins);

    struct Placed {
      std::uint64_t assignment;
      const Place* place;
    };

    // Each is a quick way to what `move_to` or `find_margins` finds, for up to `most_masks` items
    // at different values of δ. They write NaN where there is none, and leave the chosen δ alone.
    void try_thresholds(std::span<Place> places);
    void try_margins(std::span<const Placed> assignments, std::span<double> margins);

    // Adds the next `size` assignments from `first` on, up to `most_masks` of them, to the count.
    // Returns whether the question's stopping rule was met.
    bool add(const Question& question, std::uint64_t first, std::size_t size,
             PermutationCount& count);

   private:
    // Solves each assignment whose bounds do not satisfy `is_settled`, and puts its W1 in place of
    // the upper bound.
    template <class IsSettled>
    void solve_unless(IsSettled is_settled, std::size_t size, double threshold);

    const ShiftedPermutations* permutations_;
    AssignmentSet::Reader reader_;
    std::unique_ptr<MeanPermuter> permuter_;
    std::vector<MaskWord> own_mask_;   // the data's assignment, once it is needed
    double statistic_ = not_a_number;  // the data's
    double threshold_ = not_a_number;
    std::array<const MaskWord*, most_masks> masks_;
    StatisticBounds bounds_;
  };

 private:
  // The rows of the arm with less spread come first, and have label 0. The other arm is the one
  // that δ moves, so that rounding cannot make an arm constant, and so that a seed gives the same
  // assignments whichever arm is the control. The values are measured from the first row's, and
  // multiplied by the size of `scale_`.
  ObservedRows rows_;
  Method method_;
  double scale_ = 1;  // a power of two, negative if the arm with label 1 is the control
  std::shared_ptr<const AssignmentSet> assignments_;
  mutable std::atomic<std::uint64_t> solved_{0};
};

}  // namespace trunccomp
