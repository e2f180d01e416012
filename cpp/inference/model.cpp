#include "inference/model.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "inference/curve.hpp"

namespace trunccomp {

Model::Model(Method method, const TrialView& trial)
    : method_(method), copy_(std::make_shared<const Trial>(trial)), trial_(copy_->view()) {}

void Model::curve(Contrast contrast, std::span<const double> values,
                  std::span<double> statistics) const {
  if (const auto own = profile(contrast)) {
    trace_curve(*own, values, statistics);
  } else {
    flat_curve(values, statistics);
  }
}

Boundary Model::region(double level, std::size_t points) const {
  const auto mean = profile(Contrast::mean_diff);
  const auto odds = profile(Contrast::log_odds_ratio);
  if (!mean || !odds || points < 2) {
    throw std::invalid_argument("a region needs both profiles and two points");
  }
  return region_boundary(*mean, *odds, level, points);
}

void Model::surface(std::span<const double> mean_diff, std::span<const double> log_odds_ratio,
                    std::span<double> statistics) const {
  std::vector<double> mean_part(mean_diff.size());
  std::vector<double> odds_part(log_odds_ratio.size());
  curve(Contrast::mean_diff, mean_diff, mean_part);
  curve(Contrast::log_odds_ratio, log_odds_ratio, odds_part);
  auto cell = statistics.begin();
  for (const double mean : mean_part) {
    for (const double odds : odds_part) *cell++ = mean + odds;
  }
}

std::unique_ptr<Relabelling> Model::relabelling() const {
  throw std::invalid_argument("this model has no permutation test");
}

std::unique_ptr<WeightedTrial> Model::weighted() const {
  throw std::invalid_argument("this model has no posterior");
}

Weights Model::weights(double /*mean_diff*/) const {
  throw std::invalid_argument("only the two-sample model has empirical likelihood weights");
}

}  // namespace trunccomp
