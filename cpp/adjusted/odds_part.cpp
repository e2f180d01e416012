#include "adjusted/odds_part.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "regression/row_layout.hpp"

namespace trunccomp::adjusted {
namespace {

// A converged fit leaves each separated row a residual of under 1e-11.
constexpr double certain_residual = 1e-10;

// If only separated rows tell the arm from the covariates, the root of its information is under
// 1e-5 when the fit stops. One ordinary row gives it about 0.3.
constexpr double least_root_information = 3e-4;

// Beyond this log odds ratio, every probability that depends on it has reached 0 or 1, so the
// deviance is linear.
constexpr double linear_beyond = 65536;

// If the estimate is infinite, the deviance's limit is known only to this accuracy.
constexpr double limit_accuracy = 1e-10;

// `direct_bound` is tried only if √W at the interval's end is at least `least_direct_root`, and
// while no step in the log odds ratio exceeds `longest_direct_step`. It stops once the relative
// error of √W is below `direct_tolerance`, and one more Newton step then squares that error.
constexpr double least_direct_root = 0.1;
constexpr double longest_direct_step = 1.5;
constexpr double direct_tolerance = 1e-6;
constexpr int most_direct_steps = 6;

// Whether rows that are not separated tell the arm from the covariates.
bool is_informative(double root_information, const Design& design) {
  const double aliased_root = alias_tolerance * std::sqrt(static_cast<double>(design.rows()));
  if (root_information > std::max(least_root_information, aliased_root)) return true;
  // An arm that the covariates all but determine has little information without any separation.
  const double spread =
      LeastSquares(design, Vector::Ones(design.rows()), alias_tolerance).last_norm();
  return spread > 0 && root_information > least_root_information * std::min(1.0, spread);
}

class OddsProfile final : public Profile {
 public:
  OddsProfile(const OddsPart& part, double standard_error)
      : part_(&part), standard_error_(standard_error), arm_(part.design().columns.rightCols<1>()) {}

  [[nodiscard]] double estimate() const override { return part_->estimate(); }
  [[nodiscard]] double standard_error() const override { return standard_error_; }
  [[nodiscard]] bool is_costly() const override { return true; }

  // Starts from the fit at 0 or at the estimate, whichever is nearer. It moves to the value in
  // steps that double, so that Newton's method always starts close to its solution.
  Point at(double value) override {
    const OddsData& data = part_->data();
    const bool from_null = std::abs(value) <= std::abs(value - estimate());
    const double origin = from_null ? 0 : estimate();
    const double target = std::clamp(value, origin - linear_beyond, origin + linear_beyond);
    LogisticPoint point = from_null ? data.null.point : part_->fitted();
    for (double reached = origin; reached != target;) {
      const double stride = std::max(2.0, std::abs(reached - origin));
      const double next = std::clamp(target, reached - stride, reached + stride);
      const Vector predictor = point.predictor + (next - reached) * tangent(point);
      LogisticFit fit = fit_logistic(data.design, data.signs, predictor);
      if (!fit.converged) return {};
      point = std::move(fit.point);
      reached = next;
    }
    const double statistic = point.deviance - part_->fitted().deviance;
    if (std::isinf(estimate()) && statistic < limit_accuracy) return {0, 0};
    const double slope = -2 * point.residuals.dot(arm_);
    return {std::max(0.0, statistic + slope * (value - target)), slope};
  }

  // In an ordinary fit, an interval's end lies close to the tangent at the estimate. So Newton's
  // method can move along that tangent, and each fit can start from the one before.
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override {
    const OddsData& data = part_->data();
    const double root = std::sqrt(level);
    double step = side * root * standard_error_;
    if (!part_->is_ordinary() || root < least_direct_root || std::abs(step) > longest_direct_step) {
      return std::nullopt;
    }
    if (!solver_) {
      const Index last = part_->design().coefficients() - 1;
      const Vector change = part_->information().solve(Vector::Unit(last + 1, last));
      direction_ = part_->design().times(change / change[last]);
      solver_.emplace(data.design, data.signs);
    }
    Vector predictor = part_->fitted().predictor;
    Vector residuals;
    double value = estimate();
    for (int steps = 0; steps < most_direct_steps && std::abs(step) <= longest_direct_step;
         ++steps) {
      value += step;
      predictor += step * direction_;
      solver_->start_at(predictor);
      const double height = std::sqrt(solver_->least_deviance() - part_->fitted().deviance);
      solver_->residuals(residuals);
      step = (height - root) * height / residuals.dot(direction_);
      if (std::abs(height - root) <= direct_tolerance * root) return value + step;
      solver_->predictor(predictor);
    }
    return std::nullopt;
  }

 private:
  // How the fitted predictor moves with the arm's coefficient.
  [[nodiscard]] Vector tangent(const LogisticPoint& point) const {
    const Design& design = part_->data().design;
    // The weights have a floor, or rows whose variance has vanished could move by arbitrary
    // amounts.
    const Vector weights = point.variances.cwiseMax(certain_residual);
    const Vector overlap = design.transpose_times(weights.cwiseProduct(arm_));
    return arm_ - design.times(adjusted::information(design, weights).solve(overlap));
  }

  const OddsPart* part_;
  double standard_error_;
  Vector arm_;
  // These two are made for the first bound.
  mutable Vector direction_;
  mutable std::optional<LogisticSolver> solver_;
};

}  // namespace

OddsData::OddsData(const Design& covariates, const Vector& observed)
    : all_rows(covariates.rows()),
      survivors(static_cast<Index>(observed.sum())),
      rows(rows_of_mixed_groups(covariates, observed)),
      design(covariates.subset(rows)),
      signs(2 * gather(observed, rows).array() - 1),
      null(fit_logistic(design, signs, groups_alone(design, signs))) {}

Index OddsData::separated_rows() const { return all_rows - std::ssize(unseparated()); }

Indices OddsData::unseparated() const {
  Indices kept;
  for (Index i = 0; i < design.rows(); ++i) {
    if (!null.separated || std::abs(null.point.residuals[i]) >= certain_residual) kept.push_back(i);
  }
  return kept;
}

OddsPart::OddsPart(const OddsData& data, const Vector& arm)
    : data_(&data),
      design_(data.design.with(gather(arm, data.rows))),
      fit_{data.null.point, Vector::Zero(design_.coefficients()), data.null.converged} {
  if (design_.rows() == 0) return;
  LogisticSolver solver(design_, data.signs);
  solver.start_at(data.null.point.predictor);
  if (!is_informative(solver.root_information(), design_)) return;
  if (fit_.converged) {
    solver.minimise();
    fit_ = solver.fit();
  }
  if (!fit_.converged) {
    status_ = status::not_converged;
  } else if (const double root = solver.root_information(); !is_informative(root, design_)) {
    status_ = status::zero_cell;
  } else {
    status_ = status::ok;
    standard_error_ = 1 / root;
  }
}

const LeastSquares& OddsPart::information() const {
  return information_.get([&] { return adjusted::information(design_, fit_.point.variances); });
}

double OddsPart::estimate() const {
  if (status_ == status::zero_cell) return std::copysign(infinity, coefficient());
  return status_ == status::ok ? coefficient() : not_a_number;
}

double OddsPart::statistic() const {
  if (status_ == status::not_converged) return not_a_number;
  return std::max(0.0, data_->null.point.deviance - fit_.point.deviance);
}

std::unique_ptr<Profile> OddsPart::profile() const {
  if (std::isnan(estimate())) return nullptr;
  return std::make_unique<OddsProfile>(*this, standard_error_);
}

}  // namespace trunccomp::adjusted
