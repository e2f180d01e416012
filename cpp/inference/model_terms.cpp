#include "inference/model_terms.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

namespace trunccomp {
namespace {

// Whether a column is certain not to pass for one more indicator of a factor. That is so if it has
// three values or more, or if it varies among the rows whose level is from 1 to `last`.
bool stands_apart(std::span<const double> column, std::span<const std::int64_t> level,
                  std::int64_t last) {
  double other = column[0];
  std::optional<double> among;
  for (std::size_t i = 0; i < column.size(); ++i) {
    if (column[i] != column[0]) {
      if (other != column[0] && other != column[i]) return true;
      other = column[i];
    }
    if (level[i] < 1 || level[i] > last) continue;
    if (among && *among != column[i]) return true;
    among = column[i];
  }
  return false;
}

}  // namespace

ModelMatrix::ModelMatrix(const ModelTerms& terms)
    : terms_(&terms), levels_(terms.covariates.size()) {
  for (std::size_t c = 0; c < levels_.size(); ++c) {
    const Covariate& covariate = terms.covariates[c];
    if (!covariate.codes.empty()) levels_[c].place.assign(covariate.size, -1);
  }
}

std::size_t ModelMatrix::select(std::span<const std::size_t> rows) {
  rows_ = rows;
  for (std::size_t c = 0; c < levels_.size(); ++c) {
    const std::span codes = terms_->covariates[c].codes;
    if (codes.empty()) continue;
    std::int64_t* const place = levels_[c].place.data();
    std::vector<std::int64_t>& present = levels_[c].present;
    for (const std::int64_t level : present) place[level] = -1;
    present.clear();
    for (const std::size_t row : rows) {
      if (place[codes[row]] >= 0) continue;
      place[codes[row]] = 0;
      present.push_back(codes[row]);
    }
    std::ranges::sort(present);
    for (std::int64_t next = 0; const std::int64_t level : present) place[level] = next++;
  }
  width_ = 0;
  for (const Term& term : terms_->terms) width_ += width(term);
  return std::min(width_, most_model_columns);
}

void ModelMatrix::write(std::span<double> columns) {
  double* next = columns.data();
  for (const Term& term : terms_->terms) next = write(term, next);
}

void ModelMatrix::attach_to(TrialView& trial) {
  // An interaction of factors has at most one 1 in each row, so it can be treated as one factor.
  const auto widest = std::ranges::find_if(terms_->terms, [&](const Term& term) {
    return std::ranges::all_of(term, [&](TermPart part) { return is_factor(part); }) &&
           2 * width(term) > width_;
  });
  if (widest != terms_->terms.end() && write_beside(*widest)) {
    trial.level = level_;
    trial.levels = width(*widest) + 1;
  } else {
    columns_.resize(width_ * rows_.size());
    write(columns_);
  }
  trial.covariates = columns_;
}

// Writes a factor as codes, and the other terms as columns. Returns false if the trial must have
// columns for the factor too.
//
// A single fit gets only columns, among which `largest_factor` (regression/row_layout.cpp) finds
// the factor, and it can take a neighbouring indicator for one more level. That changes the mean
// that is predicted for a lost survivor where the data do not determine it. A batch must agree with
// the fit, so it uses codes only if neither neighbouring column could be taken for a level.
bool ModelMatrix::write_beside(const Term& factor) {
  const std::size_t rows = rows_.size();
  find_cells(factor, level_);
  columns_.resize((width_ - width(factor)) * rows);
  double* next = columns_.data();
  std::size_t before = 0;
  for (const Term& term : terms_->terms) {
    if (&term == &factor) before = static_cast<std::size_t>(next - columns_.data());
    if (&term != &factor) next = write(term, next);
  }
  const std::span<const double> all(columns_);
  const auto last = static_cast<std::int64_t>(width(factor));
  return (before == 0 || stands_apart(all.subspan(before - rows, rows), level_, 1)) &&
         (before == all.size() || stands_apart(all.subspan(before, rows), level_, last));
}

bool ModelMatrix::is_factor(TermPart part) const {
  return !terms_->covariates[part.covariate].codes.empty();
}

std::size_t ModelMatrix::width(TermPart part) const {
  if (!is_factor(part)) return terms_->covariates[part.covariate].size;
  const std::size_t levels = levels_[part.covariate].present.size();
  return part.drops_first ? indicators_of(levels) : levels;
}

std::size_t ModelMatrix::width(const Term& term) const {
  std::size_t product = 1;
  for (const TermPart part : term) product = std::min(product * width(part), most_model_columns);
  return product;
}

// Finds each row's cell, which is its combination of the levels of the term's factors. A cell is
// numbered by its first column in the term, counting from 1. A row at a dropped reference level has
// no column, and gets 0.
void ModelMatrix::find_cells(const Term& term, std::vector<std::int64_t>& cells) const {
  cells.assign(rows_.size(), 1);
  std::int64_t stride = 1;
  for (const TermPart part : term) {
    if (is_factor(part)) {
      const std::int64_t* const place = levels_[part.covariate].place.data();
      const std::span codes = terms_->covariates[part.covariate].codes;
      const std::int64_t dropped = part.drops_first ? 1 : 0;
      for (std::size_t i = 0; i < cells.size(); ++i) {
        const std::int64_t own = place[codes[rows_[i]]] - dropped;
        // A product avoids a branch that no CPU could predict.
        cells[i] =
            (cells[i] + own * stride) * static_cast<std::int64_t>((own >= 0) & (cells[i] > 0));
      }
    }
    stride *= static_cast<std::int64_t>(width(part));
  }
}

// Writes one term's columns, and returns a pointer past the last of them.
double* ModelMatrix::write(const Term& term, double* columns) {
  const std::size_t rows = rows_.size();
  double* const end = columns + width(term) * rows;
  if (term.size() == 1 && !is_factor(term[0])) {
    const std::span numbers = terms_->covariates[term[0].covariate].numbers;
    for (std::size_t start = 0; start < numbers.size(); start += terms_->rows) {
      for (const std::size_t row : rows_) *columns++ = numbers[start + row];
    }
    return end;
  }
  std::fill(columns, end, 0.0);
  find_cells(term, cells_);
  for (std::size_t column = 0; column < width(term); ++column) {
    // Every cell has the same products of the term's numeric parts. So each product is computed
    // once, at the first cell's column, and each row's value is then written to its own cell's
    // column.
    bool is_first = true;
    std::size_t rest = column;
    for (const TermPart part : term) {
      is_first &= !is_factor(part) || rest % width(part) == 0;
      rest /= width(part);
    }
    if (!is_first) continue;
    products_.assign(rows, 1);
    rest = column;
    for (const TermPart part : term) {
      const std::span numbers = terms_->covariates[part.covariate].numbers;
      const std::size_t start = rest % width(part) * terms_->rows;
      for (std::size_t i = 0; i < rows && !numbers.empty(); ++i) {
        products_[i] *= numbers[start + rows_[i]];
      }
      rest /= width(part);
    }
    for (std::size_t i = 0; i < rows; ++i) {
      if (!std::isfinite(products_[i])) {
        throw std::domain_error("a product of covariates overflows. Rescale them");
      }
      if (cells_[i] == 0) continue;
      columns[(column + static_cast<std::size_t>(cells_[i]) - 1) * rows + i] = products_[i];
    }
  }
  return end;
}

}  // namespace trunccomp
