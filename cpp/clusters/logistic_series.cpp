#include "clusters/logistic_series.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// The series for the information matrix stops at this degree. That matrix only sets Newton's steps,
// and an error in it hardly moves the solution.
constexpr Index information_degree = 4;

// The rows are taken in blocks that stay in the cache.
constexpr Index block_rows = 128;

using TaylorTerms = Eigen::Matrix<double, block_rows, LogisticSeries::highest_degree + 1>;

// Column k gets σ^(k) / k! for each row. The recurrence comes from equating the Taylor coefficients
// on the two sides of σ' = σ - σ².
void find_taylor_terms(const double* observed, const double* probabilities, Index rows,
                       TaylorTerms& terms) {
  constexpr std::size_t degree = LogisticSeries::highest_degree;
  for (Index i = 0; i < rows; ++i) {
    const double p = probabilities[i];
    std::array<double, degree + 1> c{p - observed[i], p * (1 - p)};
#pragma GCC unroll 8
    for (std::size_t k = 1; k < degree; ++k) {
      double half = c[k] * (0.5 - p);
#pragma GCC unroll 8
      for (std::size_t j = 1; 2 * j <= k; ++j) half -= (2 * j == k ? 0.5 : 1) * c[j] * c[k - j];
      c[k + 1] = half * (2 / static_cast<double>(k + 1));
    }
#pragma GCC unroll 9
    for (std::size_t k = 0; k <= degree; ++k) terms(i, static_cast<Index>(k)) = c[k];
  }
}

// For each monomial v^μ but the first, the sum of σ^(k) v^μ over the rows, where k = |μ| - 1.
Vector logistic_moments(const Monomials& monomials, const Eigen::Ref<const Matrix>& covariates,
                        const double* observed, const double* probabilities) {
  const Index count = monomials.up_to(monomials.degree());
  const Index one = covariates.cols();  // The variable that is 1 in every row.
  Eigen::Matrix<double, block_rows, Eigen::Dynamic> powers(
      block_rows, static_cast<Index>(Monomials::count(one, monomials.degree())));
  powers.col(0).setOnes();
  // Each monomial's column in `powers`. Monomials that differ by a power of that 1 share a column.
  Eigen::VectorX<Index> column = Eigen::VectorX<Index>::Zero(count);
  TaylorTerms terms;
  Vector moments = Vector::Zero(count);
  for (Index start = 0; start < covariates.rows(); start += block_rows) {
    checkpoint();
    const Index rows = std::min(block_rows, covariates.rows() - start);
    find_taylor_terms(observed + start, probabilities + start, rows, terms);
    for (Index i = 1, used = 0; i < count; ++i) {
      const Monomials::Term& term = monomials[i];
      column[i] = term.variable == one ? column[term.parent] : ++used;
      auto power = powers.col(column[i]).head(rows);
      if (term.variable != one) {
        power = powers.col(column[term.parent])
                    .head(rows)
                    .cwiseProduct(covariates.col(term.variable).segment(start, rows));
      }
      moments[i] += power.dot(terms.col(term.degree - 1).head(rows));
    }
  }
  double factorial = 1;
  for (Index k = 1; k < monomials.degree(); ++k) {
    factorial *= static_cast<double>(k);
    moments.segment(monomials.up_to(k), monomials.up_to(k + 1) - monomials.up_to(k)) *= factorial;
  }
  return moments;
}

}  // namespace

Monomials::Monomials(Index variables, Index degree)
    : terms_{{0, 0, 0, 0, 1}},
      products_(variables, static_cast<Index>(count(variables, degree - 1))) {
  terms_.reserve(static_cast<std::size_t>(count(variables, degree)));
  for (Index i = 0; i < products_.cols(); ++i) {
    const Term term = (*this)[i];
    for (Index j = term.variable; j < variables; ++j) {
      const Index power = j == term.variable ? term.power + 1 : 1;
      products_(j, i) = std::ssize(terms_);
      terms_.push_back({i, j, term.degree + 1, power, term.factorial * static_cast<double>(power)});
    }
  }
  for (Index i = 1; i < products_.cols(); ++i) {
    const Term& term = (*this)[i];
    for (Index j = 0; j < term.variable; ++j) {
      products_(j, i) = times(times(term.parent, j), term.variable);
    }
  }
}

double Monomials::count(Index variables, Index degree) {
  double result = 1;
  for (Index k = 1; k <= degree; ++k) {
    result = result * static_cast<double>(variables + k) / static_cast<double>(k);
  }
  return result;
}

Index Monomials::up_to(Index degree) const {
  return std::ranges::upper_bound(terms_, degree, {}, &Term::degree) - terms_.begin();
}

void Monomials::evaluate(const Vector& point, Vector& values) const {
  values[0] = 1;
  for (Index i = 1; i < values.size(); ++i) {
    values[i] = values[(*this)[i].parent] * point[(*this)[i].variable];
  }
}

LogisticSeries::LogisticSeries(const Monomials& monomials,
                               const Eigen::Ref<const Matrix>& covariates,
                               const Eigen::Ref<const Vector>& observed,
                               const Eigen::Ref<const Vector>& probabilities) {
  const Index width = monomials.variables();
  const Index degree = monomials.degree() - 1;
  const Vector moments =
      logistic_moments(monomials, covariates, observed.data(), probabilities.data());
  excess.resize(monomials.up_to(degree), width);
  information.resize(monomials.up_to(std::min(degree - 1, information_degree)), width * width);
  for (Index i = 0; i < excess.rows(); ++i) {
    const double inverse = 1 / monomials[i].factorial;
    for (Index j = 0; j < width; ++j) {
      const Index raised = monomials.times(i, j);
      excess(i, j) = moments[raised] * inverse;
      for (Index k = 0; k < width && i < information.rows(); ++k) {
        information(i, j * width + k) = moments[monomials.times(raised, k)] * inverse;
      }
    }
  }
}

double series_reach(Index degree) {
  constexpr double greatest_remainder = 1e-9;
  return 3 * std::pow(greatest_remainder / 2, 1 / static_cast<double>(degree));
}

}  // namespace trunccomp::adjusted
