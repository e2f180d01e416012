#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

// A trial whose missing values propagate, that lacks an arm, or that a batch finds inestimable.
// Every number is NaN. The trial may have no patients, and need not keep the promises of a
// `TrialView`.
class MissingModel final : public Model {
 public:
  MissingModel(Method method, const TrialView& trial, Status reason = status::missing)
      : Model(method, trial), reason_(reason) {}

  [[nodiscard]] Test test() const override { return {not_a_number, not_a_number, 0, reason_}; }
  [[nodiscard]] double estimate(Contrast /*contrast*/) const override { return not_a_number; }
  [[nodiscard]] ArmMeans means(Measure /*measure*/) const override { return {}; }
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast /*contrast*/) const override {
    return nullptr;
  }
  void curve(Contrast /*contrast*/, std::span<const double> /*values*/,
             std::span<double> statistics) const override {
    std::ranges::fill(statistics, not_a_number);
  }
  [[nodiscard]] Wald wald(Contrast /*contrast*/) const override { return {}; }
  [[nodiscard]] Wald small_sample_wald(Contrast /*contrast*/) const override { return {}; }
  [[nodiscard]] std::vector<double> residuals(bool /*treated*/) const override { return {}; }

  [[nodiscard]] Weights weights(double /*mean_diff*/) const override {
    Weights result{.weights = {}, .status = status::missing};
    const TrialView data = trial();
    for (std::size_t row = 0; row < data.patients(); ++row) {
      if (data.has_value(row)) result.weights.at(data.treated[row] ? 1 : 0).push_back(not_a_number);
    }
    return result;
  }

 private:
  Status reason_;
};

}  // namespace trunccomp
