#include "answers/advice.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "support/arithmetic.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {
namespace {

// Cochran's rule, as revised by Sugden, Smith and Jones (2000): the interval for a mean needs
// about 28 + 25 skewness² values. With 50 patients an arm, normal outcomes already fall short by a
// point or so, hence the higher floor.
constexpr std::size_t fewest_observed = 40;
constexpr double cochran_base = 28;
constexpr double cochran_per_squared_skewness = 25;
// Below this, Cochran's rule asks for no more than the floor does.
constexpr double notable_skewness = 0.7;
constexpr std::size_t fewest_observed_per_coefficient = 30;
// A variance this much larger than is assumed turns a level of 5% into about 9%.
constexpr double understated_variance = 1.33;

using Arms = std::array<Sample, 2>;

template <class ValuesOf>
Arms arms_of(ValuesOf values_of) {
  Arms arms;
  for (const bool treated : {false, true}) {
    const std::vector<double> values = values_of(treated);
    arms[treated ? 1 : 0].load({values.data(), values.size()}, no_atom, NanPolicy::omit);
  }
  return arms;
}

Arms observed_values(const TrialView& trial) {
  return arms_of([&](bool treated) {
    std::vector<double> values;
    for (std::size_t row = 0; row < trial.patients(); ++row) {
      if (trial.has_value(row) && trial.treated[row] == treated)
        values.push_back(trial.outcome[row]);
    }
    return values;
  });
}

Arms residuals(const Model& model) {
  return arms_of([&](bool treated) { return model.residuals(treated); });
}

}  // namespace

ChiSquaredDoubts chi_squared_doubts(const Model& model) {
  ChiSquaredDoubts doubts;
  if (model.test().df == 0) return doubts;
  // Where the mean part lacks residuals, the observed values stand in for them.
  const bool has_residuals = (model.status() & status::few_observed) == 0;
  const Arms arms = has_residuals ? residuals(model) : observed_values(model.trial());
  const std::size_t fewest = std::min(arms[0].observed(), arms[1].observed());
  if (fewest < fewest_observed) doubts.few_observed = fewest;

  const std::size_t observed = arms[0].observed() + arms[1].observed();
  const auto coefficients = static_cast<std::size_t>(model.report().coefficients);
  if (coefficients > 2 && observed < fewest_observed_per_coefficient * coefficients) {
    doubts.many_coefficients = coefficients;
  }

  for (const Sample& arm : arms) {
    const double skewness = arm.third_moment() / std::pow(arm.second_moment(), 1.5);
    const double needed = cochran_base + cochran_per_squared_skewness * square(skewness);
    if (arm.observed() < needed && std::abs(skewness) >= notable_skewness &&
        std::abs(skewness) > std::abs(doubts.skewness.value_or(0))) {
      doubts.skewness = skewness;
    }
  }
  return doubts;
}

bool pooling_understates_variance(const Model& model) {
  const auto [control, treated] = residuals(model);
  const double n0 = control.observed();
  const double n1 = treated.observed();
  if (std::min(n0, n1) < 2 || !(control.varies() || treated.varies())) return false;
  // The variances are relative to the larger one, so that no square overflows or underflows.
  const double unit = std::max(control.spread(), treated.spread());
  const double v0 = square(control.spread() / unit);
  const double v1 = square(treated.spread() / unit);
  const double pooled = (n0 * v0 + n1 * v1) / (n0 + n1) * (1 / n0 + 1 / n1);
  return v0 / n0 + v1 / n1 >= understated_variance * pooled;
}

}  // namespace trunccomp
