#include "clusters/jackknife.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "clusters/adjusted_jackknife.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// Without covariates, these sums over an arm's patients determine all of its estimates.
struct ArmSums {
  double patients = 0;
  double survivors = 0;
  double values = 0;      // the number of survivors who have a value
  double deviations = 0;  // of the values from the arm's mean

  [[nodiscard]] double atoms() const { return patients - survivors; }
};
using BothArms = std::array<ArmSums, 2>;

// The sums of each cluster, and last those of the whole trial.
std::vector<BothArms> cluster_sums(const TrialView& trial, const Clusters& clusters,
                                   const ArmMeans& means) {
  std::vector<BothArms> sums(clusters.size() + 1);
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    const bool treated = trial.treated[row];
    for (BothArms* both : {&sums[clusters.of_row[row]], &sums.back()}) {
      ArmSums& arm = (*both)[treated ? 1 : 0];
      arm.patients += 1;
      arm.survivors += trial.observed[row] ? 1 : 0;
      if (!trial.has_value(row)) continue;
      arm.values += 1;
      arm.deviations += trial.outcome[row] - (treated ? means.treated : means.control);
    }
  }
  return sums;
}

// How one arm's measure changes when `part` of `all` is left out. `mean` is the arm's observed
// mean, less the atom.
double change_in(Measure measure, const ArmSums& all, const ArmSums& part, double mean) {
  const double share = all.survivors / all.patients;
  const double new_share = (all.survivors - part.survivors) / (all.patients - part.patients);
  const double shift = all.values == part.values
                           ? not_a_number
                           : (all.deviations - part.deviations) / (all.values - part.values) -
                                 all.deviations / all.values;
  switch (measure) {
    case Measure::observed_mean:
      return shift;
    case Measure::log_odds:
      return std::log1p(-part.survivors / all.survivors) - std::log1p(-part.atoms() / all.atoms());
    case Measure::atom_risk:
      return share - new_share;
    case Measure::combined_mean:
      if (new_share == 0) return share == 0 ? 0 : -share * mean;
      return new_share * shift + (new_share - share) * mean;
  }
  return not_a_number;
}

std::vector<Draw> changes_from_sums(const Model& full, const Clusters& clusters) {
  const TrialView trial = full.trial();
  const ArmMeans observed = full.means(Measure::observed_mean);
  const std::vector<BothArms> sums = cluster_sums(trial, clusters, observed);
  const BothArms& all = sums.back();
  std::vector<Draw> changes(clusters.size());
  for (std::size_t c = 0; c < contrasts.size(); ++c) {
    const ContrastRow& row = contrasts.at(c);
    const ArmMeans means = full.means(row.measure);
    // A risk that falls to 0 must do so exactly, so its logarithm's change comes from the counts.
    const auto on_scale = [&](std::size_t arm, const ArmSums& part, double measure, double mean) {
      if (row.is_ratio() && row.is_binary()) {
        return std::log1p(-part.atoms() / all.at(arm).atoms()) -
               std::log1p(-part.patients / all.at(arm).patients);
      }
      const double change = change_in(row.measure, all.at(arm), part, mean - trial.atom);
      return row.is_ratio() ? std::log1p(change / measure) : change;
    };
    for (std::size_t g = 0; g < clusters.size(); ++g) {
      changes[g].at(c) = on_scale(1, sums[g][1], means.treated, observed.treated) -
                         on_scale(0, sums[g][0], means.control, observed.control);
    }
  }
  return changes;
}

// Without covariates, the h of jackknife.hpp is ±1 / n in an arm of n rows. If cluster g has m of
// them, that arm adds m / (n (n - m)) to C_gg, and -v_g v_k to C_gk, where v_g = m / ((n - m) √n).
DesignFactors factors_from_counts(const TrialView& trial, const Clusters& clusters,
                                  bool values_only) {
  const std::vector<BothArms> sums = cluster_sums(trial, clusters, {});
  const auto rows = values_only ? &ArmSums::values : &ArmSums::patients;
  DesignFactors factors{{}, 1 / sums.back()[0].*rows + 1 / sums.back()[1].*rows};
  std::array<double, 3> earlier{};  // The sums of v0², v0 v1 and v1² over the clusters before g.
  for (std::size_t g = 0; g < clusters.size(); ++g) {
    double diagonal = 0;
    std::array<double, 2> v{};
    for (std::size_t arm = 0; arm < 2; ++arm) {
      const double n = sums.back().at(arm).*rows;
      const double m = sums[g].at(arm).*rows;
      diagonal += m / (n * (n - m));
      v.at(arm) = m / ((n - m) * std::sqrt(n));
    }
    const std::array own{v[0] * v[0], v[0] * v[1], v[1] * v[1]};
    const double with_earlier = own[0] * earlier[0] + 2 * own[1] * earlier[1] + own[2] * earlier[2];
    factors.trace_of_square += square(diagonal) + 2 * with_earlier;
    factors.diagonal.push_back(diagonal);
    std::ranges::transform(earlier, own, earlier.begin(), std::plus{});
  }
  return factors;
}

}  // namespace

Clusters::Clusters(const TrialView& trial) : of_row(trial.patients()) {
  // A cluster's patients are often neighbours, so only a change of code is looked up.
  const auto is_new = [&](std::size_t row) {
    return row == 0 || trial.cluster[row] != trial.cluster[row - 1];
  };
  std::unordered_map<std::int64_t, std::size_t> numbers;
  for (std::size_t row = 0; row < of_row.size(); ++row) {
    if (is_new(row) && numbers.try_emplace(trial.cluster[row]).second) {
      codes.push_back(trial.cluster[row]);
    }
  }
  std::ranges::sort(codes);
  for (std::size_t g = 0; g < codes.size(); ++g) numbers[codes[g]] = g;
  for (std::size_t row = 0, number = 0; row < of_row.size(); ++row) {
    if (is_new(row)) number = numbers[trial.cluster[row]];
    of_row[row] = number;
  }
}

double DesignFactors::trace() const {
  return std::accumulate(diagonal.begin(), diagonal.end(), 0.0);
}

Jackknife jackknife(const Model& full, const Clusters& clusters, IndependentFit fit) {
  const TrialView& trial = full.trial();
  if (trial.has_covariates()) {
    return adjusted_jackknife(dynamic_cast<const AdjustedModel&>(full), clusters, fit);
  }
  Draw estimates{};
  std::ranges::transform(contrasts, estimates.begin(),
                         [&](const ContrastRow& row) { return full.estimate(row.contrast); });
  return {{factors_from_counts(trial, clusters, false), factors_from_counts(trial, clusters, true)},
          estimates,
          changes_from_sums(full, clusters)};
}

}  // namespace trunccomp
