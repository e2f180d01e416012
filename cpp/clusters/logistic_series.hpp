#pragma once

// The score and the information of a logistic regression as Taylor series about one fit. Once their
// coefficients are known, evaluating them takes no pass over the rows.
//
// A row has covariates x, and v = (x, 1). Its linear predictor moves from η to η + v'θ. With σ the
// logistic function and A the row's outcome, Taylor's series in θ is
//   Σ (σ(η + v'θ) - A) v = Σ_μ θ^μ / μ! Σ σ^(|μ|)(η) v^μ v,
// where μ runs over the monomials' exponents, and σ^(0) stands for σ - A. The inner sums over the
// rows are taken once.
//
// The nearest complex poles of σ are at a distance π from the real line. So if a row's predictor
// moves by t, and the series stops at degree K, its remainder is under 2 (t / 3)^K times the
// first-order term σ'(η) t.

#include <vector>

#include "regression/design.hpp"

namespace trunccomp::adjusted {

// The monomials in some variables, by ascending degree. The first is 1.
class Monomials {
 public:
  // Every other monomial is an earlier one, its parent, times one variable. That variable's index
  // is at least that of each variable in the parent, so each monomial is made once.
  struct Term {
    Index parent;
    Index variable;
    Index degree;
    Index power;       // of that variable
    double factorial;  // μ!
  };

  Monomials(Index variables, Index degree);

  // The number of monomials of at most this degree. `count` returns a double, as many variables
  // could overflow an integer.
  [[nodiscard]] static double count(Index variables, Index degree);
  [[nodiscard]] Index up_to(Index degree) const;

  [[nodiscard]] Index variables() const { return products_.rows(); }
  [[nodiscard]] Index degree() const { return terms_.back().degree; }
  [[nodiscard]] const Term& operator[](Index i) const {
    return terms_[static_cast<std::size_t>(i)];
  }

  // The index of the product of monomial i and a variable. Monomial i must be below the highest
  // degree.
  [[nodiscard]] Index times(Index i, Index variable) const { return products_(variable, i); }

  // Evaluates the monomials at a point, in order, until `values` is full.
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

  // The series' coefficients, with a row for each monomial θ^μ. `excess` is the series of Σ (σ - A)
  // v, which is minus the score, and has a column for each element of v. `information` is that of
  // its derivative Σ σ' v v', has a column for each element of that matrix, and stops at a lower
  // degree.
  Matrix excess;
  Matrix information;
};

// The largest move t of a predictor at which the remainder of a series of this degree is under 1e-9
// of its first-order term.
[[nodiscard]] double series_reach(Index degree);

}  // namespace trunccomp::adjusted
