#pragma once

#include <memory>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

namespace adjusted {
struct Regressions;
}

// A trial with covariates. Eigen stays out of this header, since it is slow to compile.
class AdjustedModel final : public Model {
 public:
  AdjustedModel(Method method, const TrialView& trial, Null null = {});
  ~AdjustedModel() override;
  AdjustedModel(const AdjustedModel&) = delete;
  AdjustedModel& operator=(const AdjustedModel&) = delete;

  [[nodiscard]] Test test() const override;
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] ArmMeans means(Measure measure) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override;
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override;
  [[nodiscard]] std::unique_ptr<WeightedTrial> weighted() const override;
  [[nodiscard]] DesignReport report() const override;
  [[nodiscard]] std::vector<double> residuals(bool treated) const override;

  [[nodiscard]] adjusted::Regressions regressions() const;

 private:
  struct Parts;
  class PartsRelabelling;
  class WeightedRegressions;

  std::unique_ptr<const Parts> parts_;
};

}  // namespace trunccomp
