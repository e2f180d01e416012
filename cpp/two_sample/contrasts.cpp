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
  if (sample.survivors() == 0) return atom;
  return share(sample.atoms(), sample) * atom +
         share(sample.survivors(), sample) * sample.mean_above(0);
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
    arms_.fill({std::abs(estimate)});
    return;
  }

  const bool is_split =
      row.measure == Measure::combined_mean && control.lost() + treated.lost() > 0;

  // The root mean square of one patient's effect on the arm's measure.
  const auto spread = [&](const Sample& arm) {
    const double risk = share(arm.atoms(), arm);
    const double rest = share(arm.survivors(), arm);
    switch (row.measure) {
      case Measure::observed_mean:
        return arm.spread();
      case Measure::log_odds:
        return 1 / std::sqrt(risk * rest);
      case Measure::atom_risk:
        return std::sqrt(risk * rest);
      case Measure::combined_mean:
        if (rest == 0) return 0.0;
        if (is_split) return std::sqrt(risk * rest) * std::abs(arm.mean_above(atom));
        return std::sqrt(rest) * norm(arm.spread(), std::sqrt(risk) * arm.mean_above(atom));
    }
    return not_a_number;
  };
  for (const std::size_t side : {0U, 1U}) {
    const Sample& arm = side == 0 ? control : treated;
    const double unit = !row.is_ratio() ? 1 : side == 0 ? means.control : means.treated;
    const auto source = [&](double deviation, std::size_t patients) {
      const auto count = static_cast<double>(patients);
      return Source{count > 1 ? deviation / std::sqrt(count) / unit : not_a_number, count};
    };
    arms_.at(side) = source(spread(arm), among_observed ? arm.observed() : arm.patients());
    if (is_split && arm.survivors() > 0) {
      values_.at(side) = source(share(arm.survivors(), arm) * arm.spread(), arm.observed());
    }
  }
}

Wald ArmErrors::sandwich() const {
  const double total = std::hypot(std::hypot(arms_[0].error, values_[0].error),
                                  std::hypot(arms_[1].error, values_[1].error));
  return {.standard_error = total > 0 ? total : not_a_number};
}

// Each variance is over n - 1, as in Welch's test, and the degrees of freedom are Satterthwaite's.
Wald ArmErrors::small_sample() const {
  if (!std::isfinite(sandwich().standard_error)) return sandwich();
  const auto unbiased = [](const Source& source) {
    return source.error * std::sqrt(source.count / (source.count - 1));
  };
  const double total = norm(std::hypot(unbiased(arms_[0]), unbiased(values_[0])),
                            std::hypot(unbiased(arms_[1]), unbiased(values_[1])));
  double inverse_df = 0;
  for (const Source& source : {arms_[0], arms_[1], values_[0], values_[1]}) {
    inverse_df += square(square(unbiased(source) / total)) / (source.count - 1);
  }
  return {total, 1 / inverse_df};
}

}  // namespace trunccomp
