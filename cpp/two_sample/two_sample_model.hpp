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
  // One entry a patient in each. The outcome of a patient who was not observed is ignored.
  TwoSampleModel(Method method, std::span<const double> outcomes,
                 std::span<const std::uint8_t> observed, Labels treated, double atom);

  [[nodiscard]] Test test() const override { return test_; }
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override;
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;
  [[nodiscard]] const Labels& labels() const override { return labels_; }
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override;

  // The empirical likelihood's weights at a mean difference.
  [[nodiscard]] Weights weights(double mean_diff) const;

 private:
  class Splitter;

  Method method_;
  double atom_;
  Labels labels_;
  std::vector<double> observed_values_;
  std::vector<std::size_t> observed_rows_;
  Sample control_;
  Sample treated_;
  Test test_;
};

}  // namespace trunccomp
