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

OddsTest test_odds(const Sample& control, const Sample& treated, double null) {
  if (!informs_odds(control, treated)) {
    return {{.status = control.atoms() == 0 ? status::no_atoms : status::ok}};
  }
  LogisticProfile odds(control, treated);
  return {{.statistic_odds = odds.at(null).statistic,
           .df = 1,
           .status = odds.has_zero_cell() ? status::zero_cell : status::ok},
          odds.estimate()};
}

Test test(Method method, const Sample& control, const Sample& treated, const OddsTest& odds,
          double null) {
  if (control.missing() || treated.missing()) {
    return {not_a_number, not_a_number, 0, status::missing};
  }
  Test result = odds.test;
  if (!informs_mean(method, control, treated)) {
    result.status |= status::few_observed;
    return result;
  }
  ++result.df;
  if (method == Method::splrt) {
    result.statistic_mean = EmpiricalProfile(control, treated).at(null).statistic;
    if (std::isinf(result.statistic_mean)) result.status |= status::no_overlap;
  } else {
    result.statistic_mean = NormalProfile(control, treated).at(null).statistic;
  }
  if (std::isnan(result.statistic())) result.status |= status::not_converged;
  return result;
}

Estimates estimates(const Sample& control, const Sample& treated, const OddsTest& odds,
                    double atom) {
  if (control.missing() || treated.missing()) return {};
  return {0 - beyond_mean_diff(0, control, treated), odds.estimate,
          combined_diff(control, treated, atom)};
}

}  // namespace trunccomp
