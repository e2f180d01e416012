#pragma once

// Simulated trials as a source for a batch. The caller draws the values from the user's own
// distributions. The rest is made here for one trial at a time, from that trial's seed: the order
// of the patients, their sites, and what the patients of one site or cluster share.

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "batch/trial_source.hpp"

namespace trunccomp {

// One arm of a block of trials.
struct ArmDraws {
  std::size_t units = 0;  // What is randomised to it in each trial: patients, or clusters.
  // Trial i has the next counts[i] of the values, of which NaN is a lost survivor's. Without sites
  // or clusters, its other patients have the atom. With them every patient has a value, and the
  // group's chance of survival decides who keeps it.
  std::span<const std::int64_t> counts{};
  std::span<const double> values{};
  // Each patient's, or empty. Within a trial, the patients who have values come first.
  std::span<const double> baseline{};
  // For each trial and cluster, or empty.
  std::span<const std::int64_t> cluster_sizes{};
  // The arm's figures over all of its groups. The first two matter only if values are correlated.
  double mean = 0;
  double sd = 0;
  double p_survival = 0;
};

struct SimulatedBlock {
  std::array<ArmDraws, 2> arms;
  double atom = 0;
  std::uint64_t first_seed = 0;  // Trial i has this plus i.
  std::vector<double> sites{};   // Their relative sizes.
  double icc_of_values = 0;
  double icc_of_death = 0;

  [[nodiscard]] std::size_t trials() const { return arms[0].counts.size(); }
  [[nodiscard]] bool has_clusters() const { return !arms[0].cluster_sizes.empty(); }
  [[nodiscard]] bool has_groups() const { return has_clusters() || !sites.empty(); }
};

// The first patients or clusters of each arm.
using Look = std::array<std::size_t, 2>;

// Both functions throw std::invalid_argument if the block's arrays do not fit each other.

// If it `adjusts`, a trial has its baseline, its sites as a factor and as strata, and its clusters.
// Unless `wanted` is empty, the trials that it does not mark are missing. The block's arrays must
// outlive the source.
std::unique_ptr<TrialSource> simulated_trials(const SimulatedBlock& block, Look look, bool adjusts,
                                              std::span<const bool> wanted);

// The same trials with a row for each patient, each trial's control arm first.
struct PatientRows {
  std::vector<std::int64_t> replicate;
  std::vector<std::int64_t> arm;
  std::vector<double> outcome;
  std::vector<double> baseline;
  std::vector<std::int64_t> group;  // The site or the cluster.
};
PatientRows rows_of(const SimulatedBlock& block, Look look);

}  // namespace trunccomp
