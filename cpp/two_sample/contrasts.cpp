#include "two_sample/contrasts.hpp"

#include <cmath>

#include "inference/arm_means.hpp"
#include "support/arithmetic.hpp"
#include "two_sample/analysis.hpp"
#include "two_sample/combined.hpp"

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

double log_mean_ratio(const Sample& control, const Sample& treated) {
  if (control.observed() == 0 || treated.observed() == 0) return not_a_number;
  return ArmMeans{control.mean_above(0), treated.mean_above(0),
                  0.0 - beyond_mean_diff(0, control, treated)}
      .positive_log_ratio();
}

double log_combined_ratio(const Sample& control, const Sample& treated, double atom) {
  return ArmMeans{combined_mean(control, atom), combined_mean(treated, atom),
                  combined_diff(control, treated, atom)}
      .positive_log_ratio();
}

ArmErrors::ArmErrors(Contrast contrast, Method method, const Sample& control, const Sample& treated,
                     double atom) {
  const bool among_observed =
      contrast == Contrast::mean_diff || contrast == Contrast::log_mean_ratio;
  if (among_observed && !informs_mean(method, control, treated)) return;
  if (contrast == Contrast::log_atom_risk_ratio && control.atoms() + treated.atoms() == 0) return;

  // The root mean square of one patient's effect on the arm's mean, or on its logarithm.
  const auto spread = [&](const Sample& arm) {
    const double risk = share(arm.atoms(), arm);
    const double rest = share(arm.observed(), arm);
    const auto combined = [&] {
      if (rest == 0) return 0.0;
      return std::sqrt(rest) * norm(arm.spread(), std::sqrt(risk) * arm.mean_above(atom));
    };
    const auto over = [](double value, double mean) {
      return mean > 0 ? value / mean : not_a_number;
    };
    switch (contrast) {
      case Contrast::mean_diff:
        return arm.spread();
      case Contrast::log_odds_ratio:
        return 1 / std::sqrt(risk * rest);
      case Contrast::combined_diff:
        return combined();
      case Contrast::atom_risk_diff:
        return std::sqrt(risk * rest);
      case Contrast::log_atom_risk_ratio:
        return std::sqrt(rest / risk);
      case Contrast::log_mean_ratio:
        return over(arm.spread(), arm.mean_above(0));
      case Contrast::log_combined_ratio:
        return over(combined(), combined_mean(arm, atom));
    }
    return not_a_number;
  };
  for (const std::size_t side : {0U, 1U}) {
    const Sample& arm = side == 0 ? control : treated;
    counts_.at(side) = static_cast<double>(among_observed ? arm.observed() : arm.patients());
    if (counts_.at(side) > 1) errors_.at(side) = spread(arm) / std::sqrt(counts_.at(side));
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
