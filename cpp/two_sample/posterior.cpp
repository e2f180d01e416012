#include "two_sample/posterior.hpp"

#include <cmath>
#include <vector>

namespace trunccomp {
namespace {

// One arm under one set of weights.
struct Totals {
  double atoms = 0;
  double observed = 0;  // All survivors, lost or not.
  double shift = 0;     // The weighted mean, less the arm's centre. It is 0 if all patients died.

  [[nodiscard]] double risk() const { return atoms / (atoms + observed); }
  [[nodiscard]] double rest() const { return observed / (atoms + observed); }
};

class WeightedArm {
 public:
  WeightedArm(const TrialView& trial, bool treated) {
    for (std::size_t row = 0; row < trial.outcome.size(); ++row) {
      if (trial.treated[row] != treated) continue;
      if (!trial.observed[row]) {
        atom_rows_.push_back(row);
        continue;
      }
      if (trial.is_lost(row)) {
        lost_rows_.push_back(row);
        continue;
      }
      if (observed_.empty()) centre_ = trial.outcome[row];
      observed_.push_back({row, trial.outcome[row] - centre_});
    }
  }

  [[nodiscard]] bool has_observed() const { return !observed_.empty(); }
  [[nodiscard]] double centre() const { return centre_; }

  [[nodiscard]] Totals weigh(std::span<const double> weights) const {
    Totals totals;
    for (const std::size_t row : atom_rows_) totals.atoms += weights[row];
    for (const Observed& patient : observed_) {
      totals.observed += weights[patient.row];
      totals.shift += weights[patient.row] * patient.value;
    }
    // Survivors who are all lost have the mean 0 / 0, which is NaN.
    if (has_observed() || !lost_rows_.empty()) totals.shift /= totals.observed;
    for (const std::size_t row : lost_rows_) totals.observed += weights[row];
    return totals;
  }

 private:
  struct Observed {
    std::size_t row;
    double value;
  };

  std::vector<std::size_t> atom_rows_;
  std::vector<std::size_t> lost_rows_;
  std::vector<Observed> observed_;
  double centre_ = 0;  // Taken from every value, so that a large mean hides no digit.
};

class TwoSamples final : public WeightedTrial {
 public:
  explicit TwoSamples(const TrialView& trial)
      : control_(trial, false),
        treated_(trial, true),
        atom_(trial.atom),
        patients_(trial.outcome.size()) {}

  [[nodiscard]] std::size_t units() const override { return patients_; }

  [[nodiscard]] Draw estimate(std::span<const double> weights) const override {
    const Totals x = control_.weigh(weights);
    const Totals y = treated_.weigh(weights);
    const ArmMeans means{control_.centre() + x.shift, treated_.centre() + y.shift,
                         (treated_.centre() - control_.centre()) + (y.shift - x.shift)};
    const ArmMeans risks{x.risk(), y.risk(), y.risk() - x.risk()};
    const bool both_observed = control_.has_observed() && treated_.has_observed();
    const double x_above = (control_.centre() - atom_) + x.shift;
    const double y_above = (treated_.centre() - atom_) + y.shift;
    // The terms are ordered so that an atom far from the values cancels exactly.
    const ArmMeans combined{x.risk() * atom_ + x.rest() * means.control,
                            y.risk() * atom_ + y.rest() * means.treated,
                            both_observed ? y.rest() * means.difference - risks.difference * x_above
                                          : y.rest() * y_above - x.rest() * x_above};
    return compare_all([&](Measure measure) -> ArmMeans {
      switch (measure) {
        case Measure::observed_mean:
          return both_observed ? means : ArmMeans{};
        case Measure::log_odds:
          return {.difference = std::log((y.observed * x.atoms) / (y.atoms * x.observed))};
        case Measure::atom_risk:
          return risks;
        case Measure::combined_mean:
          return combined;
      }
      return {};
    });
  }

 private:
  WeightedArm control_;
  WeightedArm treated_;
  double atom_;
  std::size_t patients_;
};

}  // namespace

std::unique_ptr<WeightedTrial> weighted_two_samples(const TrialView& trial) {
  return std::make_unique<TwoSamples>(trial);
}

}  // namespace trunccomp
