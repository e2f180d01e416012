#include "two_sample/joint_test.hpp"

#include <array>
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
  return control.atoms() + treated.atoms() > 0 && control.survivors() + treated.survivors() > 0;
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
  const Query query{&control, &treated, null};
  Test result = odds.test;
  add_mean_parts(method, {&query, 1}, {&result, 1});
  return result;
}

void add_mean_parts(Method method, std::span<const Query> nulls, std::span<Test> tests) {
  const auto add = [](Test& test, double statistic) {
    test.statistic_mean = statistic;
    ++test.df;
    if (std::isnan(test.statistic())) test.status |= status::not_converged;
  };
  std::array<Query, full_group> queries;
  std::array<Test*, full_group> waiting;
  std::size_t count = 0;
  for (std::size_t i = 0; i < nulls.size(); ++i) {
    const auto& [control, treated, null] = nulls[i];
    if (control->missing() || treated->missing()) {
      tests[i] = {not_a_number, not_a_number, 0, status::missing};
    } else if (!informs_mean(method, *control, *treated)) {
      tests[i].status |= status::few_observed;
    } else if (method == Method::lrt) {
      add(tests[i], NormalProfile(*control, *treated).at(null).statistic);
    } else {
      queries[count] = nulls[i];
      waiting[count++] = &tests[i];
    }
  }
  std::array<double, full_group> statistics;
  empirical_statistics({queries.data(), count}, statistics);
  for (std::size_t i = 0; i < count; ++i) {
    add(*waiting[i], statistics[i]);
    if (std::isinf(statistics[i])) waiting[i]->status |= status::no_overlap;
  }
}

Estimates estimates(const Sample& control, const Sample& treated, const OddsTest& odds,
                    double atom) {
  if (control.missing() || treated.missing()) return {};
  return {0 - beyond_mean_diff(0, control, treated), odds.estimate,
          combined_diff(control, treated, atom)};
}

}  // namespace trunccomp
