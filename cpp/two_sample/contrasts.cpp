#include "two_sample/contrasts.hpp"

#include <cmath>

#include "support/arithmetic.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/risk.hpp"

namespace trunccomp {
namespace {

double share(std::size_t count, const Sample& sample) {
  return static_cast<double>(count) / static_cast<double>(sample.patients());
}

double combined_mean(const Sample& sample, double atom) {
  if (sample.observed() == 0) return atom;
  return share(sample.atoms(), sample) * atom +
         share(sample.observed(), sample) * sample.mean_above(0);
}

}  // namespace

ArmMeans arm_means(Measure measure, const Sample& control, const Sample& treated, double atom) {
  switch (measure) {
    case Measure::observed_mean:
      if (control.observed() == 0 || treated.observed() == 0) break;
      return {control.mean_above(0), treated.mean_above(0),
              0.0 - beyond_mean_diff(0, control, treated)};
    case Measure::log_odds:
      return {.difference = test_odds(control, treated).estimate};
    case Measure::atom_risk:
      return atom_risks(control, treated);
    case Measure::combined_mean:
      return {combined_mean(control, atom), combined_mean(treated, atom),
              combined_diff(control, treated, atom)};
  }
  return {};
}

ArmErrors::ArmErrors(Contrast contrast, Method method, const Sample& control, const Sample& treated,
                     double atom) {
  const ContrastRow& row = row_of(contrast);
  const ArmMeans means = arm_means(row.measure, control, treated, atom);
  const bool among_observed = row.measure == Measure::observed_mean;
  if (among_observed && !informs_mean(method, control, treated)) return;
  if (const double estimate = row.compare(means); !std::isfinite(estimate)) {
    errors_.fill(std::abs(estimate));
    return;
  }

  // The root mean square of one patient's effect on the arm's measure.
  const auto spread = [&](const Sample& arm) {
    const double risk = share(arm.atoms(), arm);
    const double rest = share(arm.observed(), arm);
    switch (row.measure) {
      case Measure::observed_mean:
        return arm.spread();
      case Measure::log_odds:
        return 1 / std::sqrt(risk * rest);
      case Measure::atom_risk:
        return std::sqrt(risk * rest);
      case Measure::combined_mean:
        if (rest == 0) return 0.0;
        return std::sqrt(rest) * norm(arm.spread(), std::sqrt(risk) * arm.mean_above(atom));
    }
    return not_a_number;
  };
  for (const std::size_t side : {0U, 1U}) {
    const Sample& arm = side == 0 ? control : treated;
    counts_.at(side) = static_cast<double>(among_observed ? arm.observed() : arm.patients());
    if (counts_.at(side) > 1) errors_.at(side) = spread(arm) / std::sqrt(counts_.at(side));
    if (row.is_ratio()) errors_.at(side) /= side == 0 ? means.control : means.treated;
  }
}

Wald ArmErrors::sandwich() const {
  const double total = std::hypot(errors_[0], errors_[1]);
  return {.standard_error = total > 0 ? total : not_a_number};
}

// Welch's and Satterthwaite's.
Wald ArmErrors::small_sample() const {
  if (!std::isfinite(sandwich().standard_error)) return sandwich();
  const double first = errors_[0] * std::sqrt(counts_[0] / (counts_[0] - 1));
  const double second = errors_[1] * std::sqrt(counts_[1] / (counts_[1] - 1));
  const double total = norm(first, second);
  return {total, 1 / (square(square(first / total)) / (counts_[0] - 1) +
                      square(square(second / total)) / (counts_[1] - 1))};
}

}  // namespace trunccomp
