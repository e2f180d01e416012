#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "adjusted/modified_odds.hpp"
#include "adjusted/trial_view.hpp"
#include "calibration/shifted_permutations.hpp"
#include "inference/model.hpp"
#include "inference/permutation.hpp"

namespace trunccomp {

// The calibrated test, and the count behind its mean part. Nothing is tried if there is none.
struct CalibratedTest {
  Test test;
  PermutationCount count;
};

// A model whose parts are close to χ²₁ in small and skewed trials: the mean's inverts a permutation
// test, and the odds' is a modified profile likelihood. A part that the plain model lacks, this one
// lacks too. Making one permutes nothing; each question does, on up to `workers` threads.
class CalibratedModel final : public Model {
 public:
  // `plain` must outlive this model.
  CalibratedModel(const Model& plain, const PermutationPlan& plan, std::size_t workers);

  [[nodiscard]] const Model& plain() const override { return *plain_; }

  [[nodiscard]] CalibratedTest counted_test() const;
  [[nodiscard]] Test test() const override { return counted_test().test; }
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override { return small_sample_wald(contrast); }
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;

  // How many assignments the mean part has, and how many solves all questions have made so far.
  [[nodiscard]] std::uint64_t assignments() const { return mean_ ? mean_->size() : 0; }
  [[nodiscard]] std::uint64_t solved() const {
    return (mean_ ? mean_->solved() : 0) + (combined_ ? combined_->solved() : 0);
  }

  // Calibration changes none of these, so the plain model answers.
  [[nodiscard]] ArmMeans means(Measure measure) const override { return plain_->means(measure); }
  [[nodiscard]] std::unique_ptr<WeightedTrial> weighted() const override {
    return plain_->weighted();
  }
  [[nodiscard]] DesignReport report() const override { return plain_->report(); }
  [[nodiscard]] std::vector<double> residuals(bool treated) const override {
    return plain_->residuals(treated);
  }
  [[nodiscard]] std::unique_ptr<Relabelling> relabelling() const override {
    return plain_->relabelling();
  }

 private:
  const Model* plain_;
  std::size_t workers_;
  std::optional<Shuffles> mean_;
  std::optional<ModifiedOdds> odds_;
  // The combined difference is the difference in means of a trial in which all are observed.
  std::unique_ptr<Model> all_observed_;
  std::optional<Shuffles> combined_;
};

}  // namespace trunccomp
