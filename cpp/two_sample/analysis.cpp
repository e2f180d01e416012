#include "two_sample/analysis.hpp"

#include <cmath>

#include "two_sample/combined.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/logistic.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp {

bool informs_mean(Method method, const Sample& control, const Sample& treated) {
  if (method == Method::splrt) return control.varies() && treated.varies();
  return control.observed() > 0 && treated.observed() > 0 && (control.varies() || treated.varies());
}

bool informs_odds(const Sample& control, const Sample& treated) {
  return control.atoms() + treated.atoms() > 0 && control.observed() + treated.observed() > 0;
}

Test test(Method method, const Sample& control, const Sample& treated, Null null) {
  if (control.missing() || treated.missing()) {
    return {not_a_number, not_a_number, 0, status::missing};
  }
  Test result;
  if (informs_odds(control, treated)) {
    LogisticProfile odds(control, treated);
    result.statistic_odds = odds.at(null.log_odds_ratio).statistic;
    ++result.df;
    if (odds.has_zero_cell()) result.status |= status::zero_cell;
  } else if (control.atoms() == 0) {
    result.status |= status::no_atoms;
  }

  if (!informs_mean(method, control, treated)) {
    result.status |= status::few_observed;
    return result;
  }
  ++result.df;
  if (method == Method::splrt) {
    result.statistic_mean = EmpiricalProfile(control, treated).at(null.mean_diff).statistic;
    if (std::isinf(result.statistic_mean)) result.status |= status::no_overlap;
  } else {
    result.statistic_mean = NormalProfile(control, treated).at(null.mean_diff).statistic;
  }
  if (std::isnan(result.statistic())) result.status |= status::not_converged;
  return result;
}

Estimates estimates(const Sample& control, const Sample& treated, double atom) {
  if (control.missing() || treated.missing()) return {};
  return {
      0 - beyond_mean_diff(0, control, treated),
      informs_odds(control, treated) ? LogisticProfile(control, treated).estimate() : not_a_number,
      combined_diff(control, treated, atom)};
}

}  // namespace trunccomp
