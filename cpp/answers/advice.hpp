#pragma once

// When a plain fit's χ² approximation is not to be trusted, by the simulations in
// docs/validation.md.

#include <cstddef>
#include <optional>

#include "inference/model.hpp"

namespace trunccomp {

// Each field is empty unless it gives cause for doubt.
struct ChiSquaredDoubts {
  // The observed patients of the arm that has fewer.
  std::optional<std::size_t> few_observed;
  // The greatest skewness of an arm's residuals that its size does not make up for.
  std::optional<double> skewness;
  // The model's coefficients, if they are many for the observed patients of both arms.
  std::optional<std::size_t> many_coefficients;
};
ChiSquaredDoubts chi_squared_doubts(const Model& model);

// Whether the smaller arm has so much the wider spread that one variance for both arms understates
// the error of the difference in means. The model must have a mean part.
bool pooling_understates_variance(const Model& model);

}  // namespace trunccomp
