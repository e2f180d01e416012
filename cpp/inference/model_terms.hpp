#pragma once

// A formula's covariates, from which each trial gets the model matrix of its own rows. A factor is
// held as codes, and a trial's matrix knows only the levels that occur in that trial.

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "inference/trial.hpp"

namespace trunccomp {

// The most columns that a model may have, with the intercept and the arm.
constexpr std::size_t most_model_columns = 1000;

// One covariate's values in every row of the frame. A factor has a code for each row, and any other
// covariate has columns of numbers, one after another.
struct Covariate {
  std::span<const std::int64_t> codes{};
  std::span<const double> numbers{};
  std::size_t size = 0;  // The number of levels or of columns.
};

// The columns of a term are all the products of one column from each of its parts, with the first
// part varying fastest. A factor's columns are its indicators, perhaps without the first.
struct TermPart {
  std::size_t covariate;
  bool drops_first;
};

struct ModelTerms {
  std::size_t rows = 0;
  std::vector<Covariate> covariates;
  std::vector<std::vector<TermPart>> terms;
};

// Makes the model matrix of one trial at a time. It holds scratch space, so one thread owns it. The
// terms must outlive it.
class ModelMatrix {
 public:
  explicit ModelMatrix(const ModelTerms& terms);

  // Chooses the rows that the next two functions use. Returns the number of columns in their
  // matrix, or `most_model_columns` if there are more.
  std::size_t select(std::span<const std::size_t> rows);

  // Writes all columns, one after another. Throws std::domain_error if a product overflows.
  void write(std::span<double> columns);

  // Sets the covariates of the trial that has the chosen rows. They are valid until the next call.
  // If one factor accounts for most of the columns, the trial gets that factor as codes.
  void attach_to(TrialView& trial);

 private:
  using Term = std::vector<TermPart>;

  struct OwnLevels {
    std::vector<std::int64_t> place;    // Of each level among those that occur, or -1.
    std::vector<std::int64_t> present;  // The levels that occur, in order.
  };

  [[nodiscard]] bool is_factor(TermPart part) const;
  [[nodiscard]] std::size_t width(TermPart part) const;
  [[nodiscard]] std::size_t width(const Term& term) const;
  void find_cells(const Term& term, std::vector<std::int64_t>& cells) const;
  double* write(const Term& term, double* columns);
  [[nodiscard]] bool write_beside(const Term& factor);

  const ModelTerms* terms_;
  std::span<const std::size_t> rows_;
  std::size_t width_ = 0;
  std::vector<OwnLevels> levels_;
  std::vector<std::int64_t> cells_;
  std::vector<double> products_;
  std::vector<std::int64_t> level_;
  std::vector<double> columns_;
};

}  // namespace trunccomp
