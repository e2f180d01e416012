#pragma once

// A trial whose patients come in clusters. The estimates are those for independent patients, and
// all inference comes from the jackknife in jackknife.hpp.
//
// One contrast is referred to Student's t, and joint_test.hpp has the joint test. Every statistic
// is reported as the χ² value with the same p-value.

#include <array>
#include <memory>
#include <vector>

#include "clusters/jackknife.hpp"
#include "clusters/joint_test.hpp"
#include "inference/model.hpp"

namespace trunccomp {

class ClusteredModel final : public Model {
 public:
  ClusteredModel(Method method, const TrialView& trial, IndependentFit fit);

  [[nodiscard]] Test test() const override { return test_; }
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Profile> projected_profile(Contrast contrast) const override;
  [[nodiscard]] Boundary region(double level, std::size_t points) const override;
  void curve(Contrast contrast, std::span<const double> values,
             std::span<double> statistics) const override;
  void surface(std::span<const double> mean_diff, std::span<const double> log_odds_ratio,
               std::span<double> statistics) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override { return errors(contrast).wald; }
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override { return wald(contrast); }
  [[nodiscard]] double correlation(Contrast contrast) const override;
  [[nodiscard]] DesignReport report() const override;

  // The units are the clusters, in the order of their codes. Permuting them has a meaning only if
  // each lies in one arm.
  [[nodiscard]] Labels labels() const override { return labels_; }
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override;
  [[nodiscard]] std::unique_ptr<WeightedTrial> weighted() const override;

  [[nodiscard]] double estimate(Contrast contrast) const override {
    return estimates_.at(static_cast<std::size_t>(contrast));
  }
  [[nodiscard]] ArmMeans means(Measure measure) const override {
    return independent_->means(measure);
  }
  [[nodiscard]] std::vector<double> residuals(bool treated) const override {
    return independent_->residuals(treated);
  }

  // What the jackknife found for one contrast.
  struct Errors {
    Wald wald;
    // Each cluster's d_g / a in standard errors, so that their squares sum to 1. It is empty if the
    // contrast has no standard error, and all 0 if that of independent patients stands in.
    std::vector<double> shares;
    // Whether the jackknife found no standard error, though independent patients would have one.
    bool has_failed = false;
  };
  [[nodiscard]] const Errors& errors(Contrast contrast) const {
    return errors_.at(static_cast<std::size_t>(contrast));
  }
  [[nodiscard]] const DesignFactors& factors(Contrast contrast) const {
    return factors_.at(row_of(contrast).measure == Measure::observed_mean ? 1 : 0);
  }
  [[nodiscard]] const Clusters& clusters() const { return clusters_; }

 private:
  [[nodiscard]] Errors find_errors(const ContrastRow& row, const std::vector<Draw>& changes) const;
  [[nodiscard]] bool has_both_parts() const { return !std::isnan(joint_.correlation); }
  [[nodiscard]] double standardised(Contrast contrast, double value) const;
  [[nodiscard]] bool has_region() const {
    return has_both_parts() && test_.odds_part == Contrast::log_odds_ratio;
  }

  IndependentFit fit_;
  std::unique_ptr<Model> independent_;
  Clusters clusters_;
  Labels labels_;
  double largest_outcome_;                // in size, the atom among them
  std::array<DesignFactors, 2> factors_;  // of all rows, and of those with a value
  Draw estimates_{};
  std::array<Errors, contrasts.size()> errors_;
  CorrelatedParts joint_;
  Test test_;
};

}  // namespace trunccomp
