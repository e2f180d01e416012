#pragma once

// The jackknife over a trial's G clusters.
//
// d_g is the change in an estimate when cluster g is left out. Σ d_g² overstates the variance, by a
// factor that depends on the design. Write the arm's least squares coefficient as h'y, and the same
// without cluster g as h_g'y. With C_gk = (h_g - h)'(h_k - h), the factor is a² = tr C / h'h, and
// Satterthwaite's degrees of freedom are ν = (tr C)² / tr C².

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

// A trial's clusters, numbered from 0 in the order of their codes.
struct Clusters {
  explicit Clusters(const TrialView& trial);

  [[nodiscard]] std::size_t size() const { return codes.size(); }

  std::vector<std::int64_t> codes;
  std::vector<std::size_t> of_row;
};

// The parts of a² and ν, which depend on the design and not on the outcomes. They are NaN or
// infinite if there is a cluster without which the arm's effect cannot be estimated.
struct DesignFactors {
  std::vector<double> diagonal;  // of C
  double variance = 0;           // h'h
  double trace_of_square = 0;    // tr C²

  [[nodiscard]] double trace() const;
  [[nodiscard]] double inflation() const { return trace() / variance; }  // a²
  [[nodiscard]] double df() const { return trace() * trace() / trace_of_square; }
};

struct Jackknife {
  std::array<DesignFactors, 2> factors;  // of all rows, and of the survivors who have a value
  Draw estimates;                        // from the whole trial
  std::vector<Draw> changes;             // Each cluster's d_g for every contrast.
};

// Fits a trial as if its patients were independent.
using IndependentFit = std::unique_ptr<Model> (*)(const TrialView& trial);

// `full` is what `fit` gives for the whole trial.
Jackknife jackknife(const Model& full, const Clusters& clusters, IndependentFit fit);

}  // namespace trunccomp
