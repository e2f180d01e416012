#include "adjusted/mean_part.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "empirical_regression/empirical.hpp"
#include "regression/row_layout.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp::adjusted {
namespace {

// A row has no influence on the estimate if its entry in the arm's unit residual vector is below
// this.
constexpr double least_influence = 1e-9;

// The same limit for a row of leverage 1. It is higher, as a mere outlier in a covariate can reach
// 1e-6.
constexpr double least_sole_influence = 1e-4;

// Residuals below this share of the largest centred value are the rounding errors of an exact fit.
constexpr double fit_rounding = 256 * epsilon;

// The least and the greatest of some values.
struct Extremes {
  double low = infinity;
  double high = -infinity;

  void add(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  [[nodiscard]] bool differ() const { return low < high; }
};

}  // namespace

MeanPart::MeanPart(Method method, const MeanData& data, const Vector& arm)
    : method_(method),
      data_(&data),
      design_(data.design.with(gather(arm, data.rows))),
      fit_(design_, Vector::Ones(design_.rows()), alias_tolerance),
      residuals_(fit_.residual(fit_.residual(data.values))),
      has_profile_(fit_.last_norm() != 0 &&
                   (method == Method::lrt ? has_normal_profile() : has_empirical_profile())) {}

double MeanPart::estimate() const {
  if (fit_.last_norm() == 0) return not_a_number;
  return std::ldexp(fit_.last_direction().dot(data_->values) / fit_.last_norm(), data_->exponent);
}

Index MeanPart::exact_rows() const { return (fit_.leverages().array() > full_leverage).count(); }

// The largest residual that rounding alone could leave in an exact fit. Outcomes that were computed
// from the covariates have rounding errors of their own, under epsilon / 2 once they are scaled. A
// model without covariates needs no such allowance.
double MeanPart::rounding() const {
  if (design_.coefficients() == 2) return 0;
  return fit_rounding * data_->values.lpNorm<Eigen::Infinity>() + epsilon;
}

bool MeanPart::has_normal_profile() const {
  std::array<Extremes, 2> arms;
  const auto arm = design_.columns.rightCols<1>();
  for (Index i = 0; i < arm.size() && !arms[0].differ() && !arms[1].differ(); ++i) {
    arms.at(arm[i] != 0 ? 1 : 0).add(data_->outcomes[i]);
  }
  return (arms[0].differ() || arms[1].differ()) &&
         residuals_.lpNorm<Eigen::Infinity>() > rounding();
}

// Empirical likelihood learns each arm's variance from that arm alone. So, rows of leverage 1 left
// out, each arm needs two distinct values, and a residual in a row that bears on the estimate.
bool MeanPart::has_empirical_profile() const {
  std::array<Extremes, 2> arms;
  std::array<bool, 2> varies{};
  const auto arm = design_.columns.rightCols<1>();
  const Vector leverages = fit_.leverages();
  const double least_residual = rounding();
  const auto both_vary = [&] {
    return arms[0].differ() && arms[1].differ() && varies[0] && varies[1];
  };
  for (Index i = 0; i < arm.size(); ++i) {
    const double influence = std::abs(fit_.last_direction()[i]);
    if (leverages[i] > full_leverage) {
      if (influence > least_sole_influence) return false;  // Without it, the arm is aliased.
      continue;
    }
    if (both_vary()) continue;
    const std::size_t side = arm[i] != 0 ? 1 : 0;
    arms.at(side).add(data_->outcomes[i]);
    varies.at(side) |= influence > least_influence && std::abs(residuals_[i]) > least_residual;
  }
  return both_vary();
}

std::unique_ptr<Profile> MeanPart::profile() const {
  if (!has_profile_) return nullptr;
  const auto unscaled = [&](double norm) {
    return std::ldexp(norm / fit_.last_norm(), data_->exponent);
  };
  if (method_ == Method::lrt) {
    const auto count = static_cast<double>(design_.rows());
    return std::make_unique<NormalProfile>(
        estimate(), unscaled(residuals_.norm() / std::sqrt(count)), data_->rows.size());
  }
  const double sandwich = unscaled(residuals_.cwiseProduct(fit_.last_direction()).norm());
  return std::make_unique<RegressionProfile>(design_, *data_, estimate(), sandwich);
}

}  // namespace trunccomp::adjusted
