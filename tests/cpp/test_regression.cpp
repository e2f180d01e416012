// The kernels of the regressions, beside Eigen's arithmetic and on every CPU target.

#include <algorithm>
#include <cmath>

#include "empirical_regression/restarts.hpp"
#include "helpers.hpp"
#include "regression/logistic_fit.hpp"

namespace trunccomp::adjusted {
namespace {

template <class Draw>
Vector drawn(Index size, Draw draw) {
  Vector values(size);
  for (double& value : values) value = draw();
  return values;
}

// Groups of uneven sizes, with an empty one, and the arm as the last of `width` columns.
Design random_design(Random& random, int groups, Index least_size, Index width) {
  Design design{{0, 0}, {}};
  for (int g = 0; g < groups; ++g) {
    design.starts.push_back(design.starts.back() + least_size +
                            static_cast<Index>(random.below(9)));
  }
  design.columns.resize(design.starts.back(), width);
  for (double& value : design.columns.reshaped()) value = uniform(random) - 0.5;
  for (Index i = 0; i < design.rows(); ++i)
    design.columns(i, width - 1) = static_cast<double>(i % 2);
  return design;
}

TEST_CASE("regression kernels: a weighted fit is Gram-Schmidt's, however uneven the weights") {
  for_each_target([] {
    Random random(1, 0);
    for (Index width = 1; width <= 7; ++width) {
      for (const double spread : {0.0, 3.0, 30.0}) {
        const Design design = random_design(random, 4, 3, width);
        const Vector response = drawn(design.rows(), [&] { return uniform(random); });
        Vector weights = drawn(design.rows(), [&] { return std::exp(spread * uniform(random)); });
        weights /= weights.mean();
        Reweighting solver(design);
        solver.set_response(response);
        const Weighting& found = solver.start_at(weights);

        const Vector roots = weights.cwiseSqrt();
        const LeastSquares fit(design, roots, 0);
        const Vector residuals = fit.residual(fit.residual(roots.cwiseProduct(response)));
        const double expected = fit.last_direction().dot(roots.cwiseProduct(response));
        CHECK(std::abs(found.coefficient - expected / fit.last_norm()) <= 8 * found.rounding);
        const Vector gradient = residuals.cwiseProduct(fit.last_direction()) / fit.last_norm();
        CHECK(found.gradient_square / gradient.squaredNorm() == near(1, 1e-7));
        CHECK(found.cost == near(-2 * weights.array().log().sum(), 1e-12));
      }
    }
  });
}

TEST_CASE("regression kernels: a logistic point has its formulas' values far into the tails") {
  for_each_target([] {
    Random random(2, 0);
    const Design design = random_design(random, 3, 40, 1);
    const Vector signs = drawn(design.rows(), [&] { return uniform(random) < 0.5 ? -1.0 : 1.0; });
    const Vector predictor =
        drawn(design.rows(), [&] { return 690 * std::pow(2 * uniform(random) - 1, 5); });
    for (const Vector& weights :
         {Vector(), drawn(design.rows(), [&] { return uniform(random); })}) {
      LogisticSolver solver(design, signs, weights);
      solver.start_at(predictor);
      const LogisticPoint point = solver.fit().point;
      double deviance = 0;
      for (Index i = 0; i < design.rows(); ++i) {
        const double weight = weights.size() > 0 ? weights[i] : 1;
        const double odds = std::exp(signs[i] * predictor[i]);
        CHECK(point.residuals[i] * (1 + odds) == near(weight * signs[i], 1e-15));
        CHECK(point.variances[i] * (1 + odds) * (1 + 1 / odds) == near(weight, 1e-15));
        deviance += 2 * weight * std::log1p(1 / odds);
      }
      CHECK(point.deviance == near(deviance, 1e-14));
    }
  });
}

TEST_CASE("regression kernels: a logistic fit solves its equations at any width") {
  for_each_target([] {
    Random random(3, 0);
    for (Index width = 1; width <= 7; ++width) {
      const Design design = random_design(random, 3, 30, width);
      const Vector signs = drawn(design.rows(), [&] { return uniform(random) < 0.4 ? -1.0 : 1.0; });
      const LogisticFit fit = fit_logistic(design, signs, Vector::Zero(design.rows()));
      CHECK((fit.converged && !fit.separated));
      CHECK(design.transpose_times(fit.point.residuals).norm() < 1e-10);
      CHECK((design.times(fit.change) - fit.point.predictor).norm() < 1e-12);
    }
  });
}

TEST_CASE("regression kernels: no restart finds a lower minimum that was ruled out") {
  for_each_target([] {
    Random random(4, 0);
    int proofs = 0;
    int lower_minima = 0;
    for (int trial = 0; trial < 150; ++trial) {
      CAPTURE(trial);
      const Design design =
          random_design(random, 1 + trial % 5, trial % 2 == 0 ? 2 : 12, 2 + trial % 3);
      Vector response = drawn(design.rows(), [&] { return std::pow(uniform(random), -0.7); });
      Reweighting solver(design);
      solver.set_response(response);
      const Weighting equal = solver.start_equal();
      const double shift = (6 * uniform(random) - 3) * std::sqrt(equal.gradient_square);
      response -= (equal.coefficient + shift) * design.columns.rightCols<1>();
      solver.set_response(response);
      solver.start_equal();
      const auto first = solver.descend();
      if (!first) continue;
      double proved = 0;
      for (const double share : {0.3, 0.9, 1.0}) {
        if (solver.proves_lowest(share * first->statistic)) proved = share * first->statistic;
      }
      const double lowest = restarted(solver, design, first, -infinity).value_or(Point{}).statistic;
      CHECK(lowest >= proved);
      proofs += proved == first->statistic ? 1 : 0;
      lower_minima += lowest < first->statistic ? 1 : 0;
    }
    CHECK(proofs >= 30);
    CHECK(lower_minima >= 3);
  });
}

}  // namespace
}  // namespace trunccomp::adjusted
