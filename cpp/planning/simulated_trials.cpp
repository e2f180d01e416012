// A site or a cluster has two independent normal effects, u and v. With the intraclass correlation
// ρ, a value y becomes μ + √(1 - ρ) (y - μ) + σ √ρ u. A patient survives if √r v + √(1 - r) ε lies
// below a threshold, for the r of latent_survival.hpp. Changing the order of the random draws here
// changes what a seed gives.

#include "planning/simulated_trials.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <valarray>

#include "batch/array_trials.hpp"
#include "planning/latent_survival.hpp"
#include "planning/site_order.hpp"
#include "support/random.hpp"

namespace trunccomp {
namespace {

// A permutation test has the same seed, and numbers its streams from 0.
constexpr std::uint64_t effects_stream = ~std::uint64_t{0};
constexpr std::array arm_streams{effects_stream - 1, effects_stream - 2};

// Uniform on [0, 1).
double uniform(Random& random) { return static_cast<double>(random.bits() >> 11) * 0x1p-53; }

// Box and Muller's pair.
std::array<double, 2> two_normals(Random& random) {
  const double radius = std::sqrt(-2 * std::log1p(-uniform(random)));
  const double angle = 2 * pi * uniform(random);
  return {radius * std::cos(angle), radius * std::sin(angle)};
}

// Where each trial's values start, and where the last one's end.
std::vector<std::size_t> checked_starts(const SimulatedBlock& block, const ArmDraws& arm) {
  const std::size_t trials = block.trials();
  bool fits = trials > 0 && arm.counts.size() == trials &&
              arm.cluster_sizes.size() == (block.has_clusters() ? trials * arm.units : 0) &&
              std::ranges::all_of(arm.cluster_sizes, [](std::int64_t size) { return size > 0; });
  std::vector<std::size_t> starts{0};
  for (std::size_t trial = 0; fits && trial < trials; ++trial) {
    auto patients = static_cast<std::int64_t>(arm.units);
    if (block.has_clusters()) {
      const auto sizes = arm.cluster_sizes.subspan(trial * arm.units, arm.units);
      patients = std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0});
    }
    const std::int64_t count = arm.counts[trial];
    fits = block.has_groups() ? count == patients : count >= 0 && count <= patients;
    starts.push_back(starts.back() + static_cast<std::size_t>(count));
  }
  const std::size_t patients = block.has_groups() ? starts.back() : trials * arm.units;
  if (!fits || starts.back() != arm.values.size() ||
      arm.baseline.size() != (block.arms[0].baseline.empty() ? 0 : patients)) {
    throw std::invalid_argument("the counts of a block do not fit its values");
  }
  return starts;
}

// What the trials of a block share at one look. Threads share it too.
class Recruitment {
 public:
  Recruitment(SimulatedBlock block, Look look) : block_(std::move(block)), look_(look) {
    for (std::size_t side = 0; side < 2; ++side) {
      const ArmDraws& arm = block_.arms.at(side);
      if (look.at(side) == 0 || look.at(side) > arm.units) {
        throw std::invalid_argument("a look takes a part of each arm");
      }
      starts_.at(side) = checked_starts(block_, arm);
      if (block_.has_groups())
        latent_.at(side) = latent_survival(arm.p_survival, block_.icc_of_death);
      if (!block_.sites.empty()) sites_.at(side) = site_order(block_.sites, arm.units);
    }
  }

  [[nodiscard]] const SimulatedBlock& block() const { return block_; }

  // Adds one trial's outcomes, baselines and groups to the rows, and returns its control patients.
  std::size_t append(std::size_t trial, PatientRows& rows) const {
    const std::uint64_t seed = block_.first_seed + trial;
    const std::size_t first = rows.outcome.size();
    std::size_t controls = 0;
    for (std::size_t side = 0; side < 2; ++side) {
      controls = rows.outcome.size() - first;
      Random random(seed, arm_streams.at(side));
      if (block_.has_groups()) {
        append_grouped(trial, side, random, rows);
      } else {
        append_independent(trial, side, random, rows);
      }
    }
    return controls;
  }

 private:
  // The values and the losses are independent already, so only the dead need random places. The
  // values keep their order, on which a calibration's seeded assignments depend.
  void append_independent(std::size_t trial, std::size_t side, Random& random,
                          PatientRows& rows) const {
    const ArmDraws& arm = block_.arms.at(side);
    const auto values = static_cast<std::size_t>(arm.counts[trial]);
    const std::size_t first = rows.outcome.size();
    rows.outcome.resize(first + look_.at(side));
    if (!arm.baseline.empty()) rows.baseline.resize(rows.outcome.size());
    const double* const own = arm.values.data() + starts_.at(side)[trial];
    for (std::size_t place = 0, placed = 0; place < look_.at(side); ++place) {
      const bool has_value = random.below(arm.units - place) < values - placed;
      rows.outcome[first + place] = *(has_value ? own + placed : &block_.atom);
      const std::size_t row = has_value ? placed : values + place - placed;
      if (!arm.baseline.empty())
        rows.baseline[first + place] = arm.baseline[trial * arm.units + row];
      placed += has_value ? 1 : 0;
    }
  }

  void append_grouped(std::size_t trial, std::size_t side, Random& random,
                      PatientRows& rows) const {
    const ArmDraws& arm = block_.arms.at(side);
    const std::size_t first = rows.outcome.size();
    const std::size_t lowest = block_.has_clusters() ? side * block_.arms[0].units : 0;
    if (block_.has_clusters()) {
      for (std::size_t g = 0; g < look_.at(side); ++g) {
        const auto size = static_cast<std::size_t>(arm.cluster_sizes[trial * arm.units + g]);
        rows.group.insert(rows.group.end(), size, static_cast<std::int64_t>(lowest + g));
      }
    } else {
      const auto sites = std::span(sites_.at(side)).first(look_.at(side));
      rows.group.insert(rows.group.end(), sites.begin(), sites.end());
    }

    const std::vector<Effects> effects = effects_of(trial, side);
    const double own_share = std::sqrt(1 - block_.icc_of_values);
    const std::size_t start = starts_.at(side)[trial];
    rows.outcome.resize(rows.group.size());
    for (std::size_t row = first; row < rows.group.size(); ++row) {
      const auto& [shift, p_survival] = effects[static_cast<std::size_t>(rows.group[row]) - lowest];
      const double value = own_share * arm.values[start + row - first] + shift;
      rows.outcome[row] = uniform(random) < p_survival ? value : block_.atom;
    }
    if (arm.baseline.empty()) return;
    const auto baseline = arm.baseline.subspan(start, rows.group.size() - first);
    rows.baseline.insert(rows.baseline.end(), baseline.begin(), baseline.end());
  }

  struct Effects {
    double shift;
    double p_survival;
  };

  // Those of each of an arm's groups. Both arms of a site have the same u and v.
  [[nodiscard]] std::vector<Effects> effects_of(std::size_t trial, std::size_t side) const {
    const ArmDraws& arm = block_.arms.at(side);
    const bool has_own = block_.has_clusters() && side == 1;
    Random random(block_.first_seed + trial, has_own ? arm_streams[1] - 1 : effects_stream);
    const double icc = block_.icc_of_values;
    const auto [threshold, r] = latent_.at(side);
    std::vector<Effects> effects(block_.has_clusters() ? look_.at(side) : block_.sites.size());
    for (auto& [shift, p_survival] : effects) {
      const auto [u, v] = two_normals(random);
      shift = icc > 0 ? (1 - std::sqrt(1 - icc)) * arm.mean + arm.sd * std::sqrt(icc) * u : 0;
      p_survival = std::erfc((std::sqrt(r) * v - threshold) / std::sqrt(2 * (1 - r))) / 2;
    }
    return effects;
  }

  SimulatedBlock block_;
  Look look_;
  std::array<std::vector<std::size_t>, 2> starts_;
  std::array<LatentSurvival, 2> latent_{};
  std::array<std::vector<std::int64_t>, 2> sites_;
};

class SimulatedTrials final : public TrialSource {
 public:
  SimulatedTrials(const SimulatedBlock& block, Look look, bool adjusts,
                  std::span<const bool> wanted)
      : recruitment_(block, look), adjusts_(adjusts), wanted_(wanted) {
    PatientRows rows;
    recruitment_.append(0, rows);
    patients_ = rows.outcome.size();
    if (!adjusts || block.sites.empty()) return;
    // Every trial has the same sites, of which the smallest may have nobody yet.
    std::vector<std::int64_t> level(block.sites.size(), 0);
    for (const std::int64_t site : rows.group) level[static_cast<std::size_t>(site)] = 1;
    levels_ = static_cast<std::size_t>(std::ranges::count(level, 1));
    std::exclusive_scan(level.begin(), level.end(), level.begin(), std::int64_t{0});
    for (const std::int64_t site : rows.group)
      level_.push_back(level[static_cast<std::size_t>(site)]);
  }

  // Trials of unequal clusters are near this size, which serves only to share out the work.
  [[nodiscard]] std::size_t most_patients() const override { return patients_; }
  [[nodiscard]] std::size_t typical_values() const override { return patients_; }
  [[nodiscard]] bool has_covariates() const override {
    return levels_ > 1 || (adjusts_ && !recruitment_.block().arms[0].baseline.empty());
  }
  [[nodiscard]] bool has_clusters() const override {
    return adjusts_ && recruitment_.block().has_clusters();
  }
  [[nodiscard]] double atom() const override { return recruitment_.block().atom; }
  [[nodiscard]] std::unique_ptr<TrialReader> reader() const override {
    return std::make_unique<Reader>(*this);
  }

 private:
  class Reader final : public TrialReader {
   public:
    explicit Reader(const SimulatedTrials& all) : all_(all) {}

    BatchTrial read(std::size_t trial) override {
      if (!all_.wanted_.empty() && !all_.wanted_[trial]) return {};
      rows_.outcome.clear();
      rows_.baseline.clear();
      rows_.group.clear();
      const std::size_t controls = all_.recruitment_.append(trial, rows_);
      const std::size_t patients = rows_.outcome.size();
      if (flags_.size() < 3 * patients) flags_ = std::valarray<bool>(3 * patients);
      const std::span observed(&flags_[0], patients);
      const std::span treated(&flags_[patients], patients);
      const std::span lost(&flags_[2 * patients], patients);
      const double atom = all_.atom();
      for (std::size_t row = 0; row < patients; ++row) {
        observed[row] = rows_.outcome[row] != atom;
        treated[row] = row >= controls;
        lost[row] = std::isnan(rows_.outcome[row]);
      }
      TrialView data{rows_.outcome, observed, treated, {}, atom};
      if (std::ranges::count(lost, true) > 0) data.lost = lost;
      if (all_.adjusts_) data.covariates = rows_.baseline;
      if (all_.has_clusters()) data.cluster = rows_.group;
      if (all_.levels_ > 1) {
        data.level = all_.level_;
        data.levels = all_.levels_;
      }
      return {.data = data, .strata = all_.level_, .observed = count_observed(data)};
    }

   private:
    const SimulatedTrials& all_;
    PatientRows rows_;
    std::valarray<bool> flags_;
  };

  Recruitment recruitment_;
  bool adjusts_;
  std::span<const bool> wanted_;
  std::size_t patients_ = 0;
  std::vector<std::int64_t> level_;
  std::size_t levels_ = 0;
};

// No test depends on where the dead lie, so whole trials of independent patients can be read as
// they were drawn.
std::unique_ptr<TrialSource> as_drawn(const SimulatedBlock& block, bool adjusts) {
  const auto outcomes = [&](const ArmDraws& arm) {
    checked_starts(block, arm);
    return drawn_arm(arm.units, arm.counts, arm.values, block.atom);
  };
  const auto baseline = [&](const ArmDraws& arm) {
    constexpr std::ptrdiff_t bytes = sizeof(double);
    const std::array trials{Axis{block.trials(), bytes * static_cast<std::ptrdiff_t>(arm.units)}};
    return BatchArray(arm.baseline.data(), trials, std::array{Axis{arm.units, bytes}, Axis{1, 0}});
  };
  const auto& [control, treated] = block.arms;
  ArmArrays arrays{
      .outcomes = {outcomes(control), outcomes(treated)}, .atom = block.atom, .has_lost = true};
  if (adjusts && !control.baseline.empty())
    arrays.covariates = {baseline(control), baseline(treated)};
  return array_trials(std::move(arrays));
}

}  // namespace

std::unique_ptr<TrialSource> simulated_trials(const SimulatedBlock& block, Look look, bool adjusts,
                                              std::span<const bool> wanted) {
  if (!wanted.empty() && wanted.size() != block.trials()) {
    throw std::invalid_argument("each trial is either wanted or not");
  }
  const bool is_whole = look == Look{block.arms[0].units, block.arms[1].units};
  if (is_whole && wanted.empty() && !block.has_groups()) return as_drawn(block, adjusts);
  return std::make_unique<SimulatedTrials>(block, look, adjusts, wanted);
}

PatientRows rows_of(const SimulatedBlock& block, Look look) {
  const Recruitment recruitment(block, look);
  PatientRows rows;
  for (std::size_t trial = 0; trial < block.trials(); ++trial) {
    rows.arm.resize(rows.arm.size() + recruitment.append(trial, rows), 0);
    rows.arm.resize(rows.outcome.size(), 1);
    rows.replicate.resize(rows.outcome.size(), static_cast<std::int64_t>(trial));
  }
  return rows;
}

}  // namespace trunccomp
