#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "inference/model.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

// A trial without covariates.
class TwoSampleModel final : public Model {
 public:
  TwoSampleModel(Method method, const TrialView& trial, Null null = {});

  [[nodiscard]] Test test() const override { return test_; }
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] ArmMeans means(Measure measure) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override;
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override;
  [[nodiscard]] std::unique_ptr<WeightedTrial> weighted() const override;
  [[nodiscard]] std::vector<double> residuals(bool treated) const override;
  [[nodiscard]] Weights weights(double mean_diff) const override;

 private:
  [[nodiscard]] bool has_lost() const { return control_.lost() + treated_.lost() > 0; }

  double atom_;
  Sample control_;
  Sample treated_;
  Test test_;
};

}  // namespace trunccomp
