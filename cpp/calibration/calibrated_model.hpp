#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "calibration/permuted_profile.hpp"
#include "calibration/tied_arms.hpp"
#include "inference/model.hpp"
#include "modified_odds/modified_odds.hpp"
#include "permutation/assignment_cache.hpp"
#include "permutation/permutation.hpp"

namespace trunccomp {

// The calibrated test, and the permutation counts of its mean part. They are 0 if the data have no
// mean part or its solver failed.
struct CalibratedTest {
  Test test;
  PermutationCount count;

  // The Monte Carlo standard error of the mean part's p-value, carried to the joint one.
  [[nodiscard]] double standard_error() const;
};

// Two remedies for unusual trials. A fit that version 0.2 stored was made without them.
struct Remedies {
  bool few_events = true;  // Firth's penalty replaces Cox and Reid's modification.
  bool tied_arm = true;  // The means are tested though the values of one arm, or of both, all tie.
};

// A model whose parts are close to χ²₁ in small and skewed trials: the mean's inverts a permutation
// test, and the odds' is a modified profile likelihood. Constructing it runs no permutations. They
// run when a test or a profile is asked for, on up to `workers` threads.
class CalibratedModel final : public Model {
 public:
  // `plain` must outlive this model, and so must a cache that it shares with other models.
  CalibratedModel(const Model& plain, const PermutationPlan& plan, std::size_t workers,
                  AssignmentCache* shared_cache = nullptr, Remedies allowed = {});

  [[nodiscard]] const Model& plain() const override { return *plain_; }
  [[nodiscard]] bool is_calibrated() const override { return true; }

  // With `stop_after` above 0, random assignments stop once that many are extreme.
  [[nodiscard]] CalibratedTest counted_test(Null null = {}, std::uint64_t stop_after = 0) const;
  [[nodiscard]] Test test() const override { return counted_test().test; }
  [[nodiscard]] Status status() const override;

  // The verdict on `test()`, from only as many assignments as it takes to be certain of it.
  [[nodiscard]] Reach reaches(const Thresholds& thresholds) const;

  [[nodiscard]] std::optional<PermutationCount> count_permutations(Contrast contrast, double value,
                                                                   int side) const override;
  [[nodiscard]] double estimate(Contrast contrast) const override;
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override;
  void curve(Contrast contrast, std::span<const double> values,
             std::span<double> statistics) const override;
  [[nodiscard]] Wald wald(Contrast contrast) const override { return small_sample_wald(contrast); }
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override;

  // The remedies that this trial needed.
  [[nodiscard]] Remedies remedies() const { return used_; }

  // How many assignments the mean part has, and how many all questions have compared so far.
  [[nodiscard]] std::uint64_t assignments() const;
  [[nodiscard]] std::uint64_t solved() const;
  // Whether those assignments are all that there are.
  [[nodiscard]] bool is_exhaustive() const;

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
  // The permutation tests of a difference in means, and the model whose W1 they permute.
  struct PermutedMean {
    std::unique_ptr<Model> owned;  // It is null if `model` is the plain model.
    const Model* model;
    ShiftedPermutations permutations;
  };

  [[nodiscard]] std::unique_ptr<PermutedMean> permute_mean(const Model& model,
                                                           std::unique_ptr<Model> owned) const;
  [[nodiscard]] const PermutedMean* combined() const;
  [[nodiscard]] std::unique_ptr<CountedProfile> permuted_profile(Contrast contrast) const;
  [[nodiscard]] Test without_mean(double log_odds_ratio) const;

  const Model* plain_;
  std::size_t workers_;
  std::vector<std::int64_t> strata_;
  PermutationPlan plan_;
  std::optional<AssignmentCache> own_cache_;
  AssignmentCache* cache_;
  Remedies allowed_;
  Remedies used_{false, false};
  std::unique_ptr<PermutedMean> mean_;
  std::optional<TiedArmsProfile> tied_arms_;  // It stands in for `mean_` if both arms tie.
  std::optional<ModifiedOdds> odds_;

  // Few callers ask for the combined difference's profile, so it is made on first use.
  mutable std::mutex mutex_;
  mutable std::optional<std::unique_ptr<PermutedMean>> combined_;
  mutable std::optional<CalibratedTest> of_no_effect_;  // It is kept once it has been counted.
};

}  // namespace trunccomp
