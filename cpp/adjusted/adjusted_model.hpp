#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "adjusted/trial_view.hpp"
#include "inference/model.hpp"
#include "inference/posterior.hpp"

namespace trunccomp {

// Why the arm's effect cannot be estimated.
enum class Refusal : std::uint8_t {
  none,
  too_many_coefficients,  // for the observed rows
  arm_aliased,
  arm_aliased_among_observed,
};

// What became of the covariates, for the caller to report or to refuse.
struct DesignReport {
  std::vector<std::ptrdiff_t> dropped;            // Columns that add nothing in either part.
  std::vector<std::ptrdiff_t> dropped_from_mean;  // Columns that add nothing in the observed rows.
  bool arm_aliased = false;                       // Over all rows.
  std::ptrdiff_t separated_rows = 0;              // Observed, or not, with certainty.
  std::ptrdiff_t exact_rows = 0;                  // Observed rows of leverage 1.
  std::ptrdiff_t coefficients = 0;                // With the intercept and the arm.
  Refusal refusal = Refusal::none;
};

// A trial with covariates. It copies what it needs of the data. Eigen stays out of this header,
// since it is slow to compile.
class AdjustedModel final : public Model {
 public:
  // Only a batch gives a `null`, at which `test` then is. Relabellings are tested at 0.
  AdjustedModel(Method method, const adjusted::TrialView& trial, adjusted::Null null = {});
  ~AdjustedModel() override;
  AdjustedModel(const AdjustedModel&) = delete;
  AdjustedModel& operator=(const AdjustedModel&) = delete;

  [[nodiscard]] Test test() const override;
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override;
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;
  [[nodiscard]] const Labels& labels() const override { return labels_; }
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override;

  [[nodiscard]] DesignReport report() const;

  // Every estimate under a positive weight for each patient.
  [[nodiscard]] Draw weighted(std::span<const double> weights) const;

  // Of the linear model, for one arm's observed patients, in no set order or units.
  [[nodiscard]] std::vector<double> residuals(bool treated) const;

 private:
  struct Parts;
  class PartsRelabelling;

  Labels labels_;
  std::unique_ptr<const Parts> parts_;
};

}  // namespace trunccomp
