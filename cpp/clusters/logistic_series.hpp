#pragma once

// Sums over rows of a logistic model near one fit, in a time that does not grow with the rows.
//
// A row has covariates x, and v = (x, 1). Its linear predictor moves from η to η + v'θ. With σ the
// logistic function and A the row's outcome, Taylor's series in θ is
//   Σ (σ(η + v'θ) - A) v = Σ_μ θ^μ / μ! Σ σ^(|μ|)(η) v^μ v,
// where μ runs over the monomials' exponents, and σ^(0) stands for σ - A. The inner sums over the
// rows are taken once.
//
// The poles of σ are π from the real line. So if a row moves by t, and the series stops at degree
// K, its remainder is under 2 (t / 3)^K times the first-order term σ'(η) t.

#include <vector>

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// The monomials in some variables, by ascending degree. The first is 1.
class Monomials {
 public:
  // Each later one is an earlier one times a variable that is not before any of that one's.
  struct Term {
    Index parent;
    Index variable;
    Index degree;
    Index power;       // of that variable
    double factorial;  // μ!
  };

  Monomials(Index variables, Index degree);

  // How many there are up to a degree. It is a double, as many variables make it huge.
  [[nodiscard]] static double count(Index variables, Index degree);
  [[nodiscard]] Index up_to(Index degree) const;

  [[nodiscard]] Index variables() const { return products_.rows(); }
  [[nodiscard]] Index degree() const { return terms_.back().degree; }
  [[nodiscard]] const Term& operator[](Index i) const {
    return terms_[static_cast<std::size_t>(i)];
  }

  // The place of monomial i times a variable. Its degree must be below the highest.
  [[nodiscard]] Index times(Index i, Index variable) const { return products_(variable, i); }

  // Fills `values` with the first of them at a point.
  void evaluate(const Vector& point, Vector& values) const;

 private:
  std::vector<Term> terms_;
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> products_;
};

// The series of one set of rows.
struct LogisticSeries {
  static constexpr Index highest_degree = 8;

  // The monomials go to degree K + 1, in the variables of v. `observed` is A, and `probabilities`
  // is σ(η).
  LogisticSeries(const Monomials& monomials, const Eigen::Ref<const Matrix>& covariates,
                 const Eigen::Ref<const Vector>& observed,
                 const Eigen::Ref<const Vector>& probabilities);

  // Each has a row for each θ^μ. The first has a column for each element of the sum. The second has
  // the sum's derivatives, matrix column after column, and stops at a lower degree.
  Matrix excess;
  Matrix information;
};

// The largest move t at which a series of this degree keeps nine digits of the first-order term.
[[nodiscard]] double series_reach(Index degree);

}  // namespace trunccomp::adjusted
