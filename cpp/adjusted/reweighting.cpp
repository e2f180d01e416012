#include "adjusted/reweighting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/constants.hpp"

namespace trunccomp::adjusted {
namespace {

// Weights can make columns all but aliased, and the fit must follow them as far as rounding allows.
constexpr double weighted_alias_tolerance = 1e-13;

// A stride changes a weight by a factor of about 3 at most, and weights span up to 1e30.
constexpr double longest_stride = 2;
constexpr int max_strides = 400;
constexpr int max_newton_steps = 400;
constexpr int max_halvings = 30;
constexpr int max_corrections = 8;
constexpr int max_conjugate_steps = 50;

// On the squared Newton decrement, which is the error of W, relative to W.
constexpr double decrement_tolerance = 1e-13;

// Conjugate gradients stop when they have cut the squared residual by this much.
constexpr double conjugate_tolerance = 1e-4;

// On the edge of the finite range, T reaches 0 by rounding alone. That shows as an error of W,
// relative to W, above this.
constexpr double edge_error = 1e-4;

// Multiplies each weight by 1 + s, or divides it by 1 - s if s is negative, which keeps it
// positive.
Vector moved(const Vector& weights, const Vector& step) {
  return weights.array() * (1 + step.array().max(0.0)) / (1 - step.array().min(0.0));
}

double shortened(const Vector& step) {
  return std::min(1.0, longest_stride / step.lpNorm<Eigen::Infinity>());
}

double cost(const Weighting& at) {
  return 2 * (at.weights.array() - 1 - at.weights.array().log()).sum();
}

// The t that best fits the condition for a minimum, w - 1 + t gradient = 0.
double multiplier(const Weighting& at) {
  return at.gradient.dot((1 - at.weights.array()).matrix()) / at.gradient.squaredNorm();
}

// The shortest step that takes T to `level`, to first order.
Vector step_to(const Weighting& at, double level) {
  return at.gradient * ((level - at.coefficient) / at.gradient.squaredNorm());
}

class Descent {
 public:
  Descent(const Regression& regression, const Vector& start)
      : regression_(&regression), at_(regression, start) {}

  std::optional<Minimum> run() {
    if (!walk()) return std::nullopt;
    for (int steps = 0; steps < max_newton_steps; ++steps) {
      const Progress progress = improve(0);
      if (progress == Progress::stuck) break;
      if (progress == Progress::converged) {
        if (is_on_edge()) break;
        const double t = multiplier(at_);
        return Minimum{std::max(0.0, cost(at_) + 2 * t * at_.coefficient), -2 * t, at_.weights};
      }
    }
    return std::nullopt;
  }

 private:
  enum class Progress : std::uint8_t { moved, converged, stuck };

  [[nodiscard]] bool is_on_edge() const {
    return !(2 * std::abs(multiplier(at_)) * at_.rounding <= edge_error * (1 + cost(at_)));
  }

  // Takes T to 0 in strides, and after each one moves back towards the best weights for its T.
  bool walk() {
    for (int strides = 0; strides < max_strides; ++strides) {
      const Vector step = step_to(at_, 0);
      if (!step.allFinite()) return false;
      double length = shortened(step);
      if (length == 1) {
        if (auto arrived = corrected(at_, 0, step.norm())) {
          at_ = std::move(*arrived);
          return true;
        }
      }
      for (int halvings = 0;; ++halvings, length /= 2) {
        if (halvings == max_halvings) return false;
        Weighting next(*regression_, moved(at_.weights, length * step));
        if (std::abs(next.coefficient) < std::abs(at_.coefficient)) {
          at_ = std::move(next);
          break;
        }
      }
      improve(at_.coefficient);
      if (is_on_edge()) return false;
    }
    return false;
  }

  // Brings T back to `level` after a step of the given norm, so closely that what is left of the
  // error does not disturb Newton's method.
  [[nodiscard]] std::optional<Weighting> corrected(Weighting at, double level, double norm) const {
    const double accuracy = std::min(1.0, norm * norm) / 64;
    for (int corrections = 0; corrections < max_corrections; ++corrections) {
      const double gap = std::abs(level - at.coefficient);
      if (gap <= at.rounding || gap <= accuracy * at.gradient.norm()) return at;
      const Vector step = step_to(at, level);
      if (!step.allFinite() || shortened(step) < 1) break;
      at = Weighting(*regression_, moved(at.weights, step));
      if (!(std::abs(level - at.coefficient) < gap)) break;
    }
    return std::nullopt;
  }

  // One Newton step along the surface T = level.
  Progress improve(double level) {
    const double t = multiplier(at_);
    const Vector downhill = (1 - at_.weights.array()).matrix() - t * at_.gradient;
    const Vector across = step_to(at_, level);
    const Vector along = newton_step(t, downhill - curvature(t, across));
    const auto lagrangian = [&](const Weighting& at) {
      return cost(at) + 2 * t * (at.coefficient - level);
    };
    const double before = lagrangian(at_);
    const double gain = std::abs(downhill.dot(along));
    const double rounding = 2 * std::abs(t) * at_.rounding + epsilon * at_.weights.sum();
    if (gain + across.squaredNorm() <= decrement_tolerance * before + rounding) {
      return Progress::converged;
    }
    if (!along.allFinite()) return Progress::stuck;

    double length = shortened(along);
    for (int halvings = 0; halvings < max_halvings; ++halvings, length /= 2) {
      const Vector step = across + length * along;
      auto next = corrected({*regression_, moved(at_.weights, step)}, level, step.norm());
      // Closing the gap across the surface may cost a little, and is allowed to.
      const double allowed = rounding + 4 * across.squaredNorm() - length * gain / 8;
      if (next && lagrangian(*next) <= before + allowed) {
        at_ = std::move(*next);
        return Progress::moved;
      }
    }
    return Progress::stuck;
  }

  // The Hessian of the Lagrangian times a step: I - t (A H R + R H A), with H the hat matrix, R the
  // residuals and A each response's coefficient in T on a diagonal, all scaled by the roots.
  [[nodiscard]] Vector curvature(double t, const Vector& step) const {
    const auto fitted = [&](const Vector& values) -> Vector {
      return values - at_.fit.residual(values);
    };
    const auto direction = at_.fit.last_direction();
    const Vector second = direction.cwiseProduct(fitted(at_.residuals.cwiseProduct(step))) +
                          at_.residuals.cwiseProduct(fitted(direction.cwiseProduct(step)));
    return step - (t / at_.fit.last_norm()) * second;
  }

  // Conjugate gradients in the plane that keeps T. Where the problem curves downwards, they leave
  // in that direction (Steihaug's method), so that Newton's method is not drawn to a saddle.
  [[nodiscard]] Vector newton_step(double t, const Vector& downhill) const {
    const Vector normal = at_.gradient.normalized();
    const auto in_plane = [&](const Vector& values) -> Vector {
      return values - normal.dot(values) * normal;
    };
    Vector step = Vector::Zero(downhill.size());
    Vector residual = in_plane(downhill);
    Vector direction = residual;
    double left = residual.squaredNorm();
    const double enough = conjugate_tolerance * left;
    for (int steps = 0; steps < max_conjugate_steps && left > enough; ++steps) {
      const Vector curved = in_plane(curvature(t, direction));
      const double bend = direction.dot(curved);
      if (bend <= 0) return step + direction / direction.lpNorm<Eigen::Infinity>();
      step += (left / bend) * direction;
      residual -= (left / bend) * curved;
      const double before = std::exchange(left, residual.squaredNorm());
      direction = residual + (left / before) * direction;
    }
    return step;
  }

  const Regression* regression_;
  Weighting at_;
};

}  // namespace

Weighting::Weighting(const Regression& regression, const Vector& relative_weights)
    : weights(relative_weights * (1 / relative_weights.mean())),
      roots(weights.cwiseSqrt()),
      fit(*regression.design, roots, weighted_alias_tolerance) {
  const Vector response = roots.cwiseProduct(regression.response);
  const double inverse_norm = fit.last_norm() > 0 ? 1 / fit.last_norm() : not_a_number;
  residuals = fit.residual(response);
  gradient = residuals.cwiseProduct(fit.last_direction()) * inverse_norm;
  coefficient = fit.last_direction().dot(response) * inverse_norm;
  rounding = 4 * epsilon * response.norm() * inverse_norm;
}

std::optional<Minimum> descend(const Regression& regression, const Vector& start) {
  return Descent(regression, start).run();
}

}  // namespace trunccomp::adjusted
