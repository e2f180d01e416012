#pragma once

// W1 of the semi-parametric test without covariates. kernels/empirical_likelihood.hpp solves it,
// several problems at once. Where that is slow or would lose digits, `solve_from_edge` takes over.
// Throughout, each arm has two distinct values.

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "inference/empirical_weights.hpp"
#include "inference/profile.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// One trial, and where to look on its profile.
struct Query {
  const Sample* control;
  const Sample* treated;
  double at;
};

// The most queries in one call.
constexpr std::size_t most_queries = 2 * full_group;

// Finds W1 at each query's δ. Unless queries share their samples, the results equal those of a
// profile's `at` bit for bit.
void empirical_statistics(std::span<const Query> queries, std::span<double> statistics);

// Finds δ at each query's signed root of W1. The results equal those of a fresh profile's `bound`
// bit for bit.
void empirical_bounds(std::span<const Query> queries, std::span<double> values);

class EmpiricalProfile final : public Profile {
 public:
  // The samples must outlive the profile.
  EmpiricalProfile(const Sample& control, const Sample& treated)
      : control_(control), treated_(treated) {}

  [[nodiscard]] double estimate() const override;
  [[nodiscard]] double standard_error() const override;
  [[nodiscard]] Interval finite_range() const override;
  Point at(double value) override;
  void at_each(std::span<const double> values, std::span<double> statistics) override;
  Reach reaches(double value, double threshold) override;
  double settle(double value, double enough) override;
  [[nodiscard]] std::optional<double> direct_bound(double level, int side) const override;
  void bound_each(std::span<const double> roots, std::span<double> values) override;
  [[nodiscard]] bool is_costly() const override;

  [[nodiscard]] Weights weights(double value) const;

 private:
  // Bounds on W that take no pass over the data, or NaN.
  [[nodiscard]] Interval enclose(double value) const;

  const Sample& control_;
  const Sample& treated_;
};

}  // namespace trunccomp
