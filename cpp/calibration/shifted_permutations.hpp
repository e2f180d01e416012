#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "inference/assignments.hpp"
#include "inference/model.hpp"
#include "inference/permutation.hpp"

namespace trunccomp {

// The permutation tests of a difference in means, one at each value δ. The test at δ takes
// z = y - δ arm over the observed rows, deals their labels out again, and computes W1 at 0. Every δ
// has the same assignments. They are numbered and never stored: each has its own random stream.
class Shuffles {
 public:
  // Each arm has an observed row. It copies what it needs.
  Shuffles(Method method, const TrialView& trial, const PermutationPlan& plan);

  [[nodiscard]] std::size_t rows() const { return labels_.size(); }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool exhaustive() const { return exhaustive_; }

  // Whether there are so few rows to spare that an assignment can separate the arms, and so come
  // back from far behind the data. With covariates, its W1 is then rough at any δ.
  [[nodiscard]] bool is_tiny() const { return rows() < covariates_.size() / rows() + 20; }
  [[nodiscard]] bool is_rough() const { return is_tiny() && !covariates_.empty(); }

  // Whether z has a value that could fill an arm, and has it in both arms. An assignment can then
  // be degenerate at this δ alone, so that p leaves the steps on either side.
  [[nodiscard]] bool is_singular(double value) const;

  // How many solves have been made, by all threads. It serves only to show progress.
  [[nodiscard]] std::uint64_t solved() const { return solved_; }
  void count_solves(std::uint64_t count) const { solved_ += count; }

  // Compares assignments with the data. It holds scratch space, so one thread owns it.
  class Judge {
   public:
    explicit Judge(const Shuffles& shuffles);

    // Chooses δ, and returns the least root of W1 that is as extreme as the data's there.
    double move_to(double value);

    // By how much the root of an assignment's W1 exceeds that: 0 or more if the assignment is at
    // least as extreme as the data, and NaN if a solver failed. Only its sign is exact.
    double lead(std::uint64_t assignment);

   private:
    const Shuffles* shuffles_;
    Assignments assignments_;
    std::unique_ptr<Model> model_;
    std::unique_ptr<Relabelling> relabelling_;
    double threshold_ = not_a_number;
  };

 private:
  [[nodiscard]] std::unique_ptr<Model> model_at(double value) const;

  // The rows of the arm with less spread come first, and have label 0. The other arm is the one
  // that δ moves, so that rounding cannot make an arm constant, and so that a seed gives the same
  // assignments whichever arm is the control.
  Method method_;
  Labels labels_;
  std::vector<double> values_;    // times `scale_`, from the first row's
  std::vector<double> singular_;  // ascending, and times `scale_`
  std::vector<double> covariates_;
  std::vector<std::int64_t> strata_;
  double scale_ = 1;  // a power of two, negative if the arm with label 1 is the control
  std::uint64_t seed_;
  std::uint64_t size_ = 0;
  bool exhaustive_ = false;
  mutable std::atomic<std::uint64_t> solved_{0};
};

}  // namespace trunccomp
