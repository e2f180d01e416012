#pragma once

// The models of m imputed data sets as one, by Rubin's rules. A ratio is pooled as its logarithm.
//
// A contrast's variance is the average of the data sets' own (within), plus 1 + 1 / m times the
// variance of their estimates (between). r is the second over the first.

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "inference/model.hpp"

namespace trunccomp {

class PooledModel final : public Model {
 public:
  // The models, of which there are at least two, are of the same patients and must outlive this.
  explicit PooledModel(std::vector<const Model*> models);

  [[nodiscard]] std::span<const Model* const> pooled() const override { return models_; }
  [[nodiscard]] bool is_calibrated() const override { return models_.front()->is_calibrated(); }

  // Each part is the χ²₁ value with the p-value of its own t test. The joint statistic is D1, which
  // is referred to F, unless the models are calibrated or have clusters.
  [[nodiscard]] Test test() const override { return test_; }
  [[nodiscard]] Tail tail(const Test& test) const override;
  [[nodiscard]] double denominator_df() const { return denominator_df_; }

  [[nodiscard]] double estimate(Contrast contrast) const override { return of(contrast).estimate; }
  [[nodiscard]] Wald wald(Contrast contrast) const override { return of(contrast).wald; }
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override { return wald(contrast); }
  [[nodiscard]] double correlation(Contrast contrast) const override;
  [[nodiscard]] double missing_information(Contrast contrast) const {
    return of(contrast).missing_information;
  }

  // These are averages over the data sets.
  [[nodiscard]] ArmMeans means(Measure measure) const override;

  // A pool has no likelihood.
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast /*contrast*/) const override {
    return nullptr;
  }

  // The first data set speaks for all.
  [[nodiscard]] DesignReport report() const override { return models_.front()->report(); }
  [[nodiscard]] std::vector<double> residuals(bool treated) const override {
    return models_.front()->residuals(treated);
  }

 private:
  struct Pooled {
    double estimate = not_a_number;
    Wald wald{};
    double within = not_a_number;    // The standard error if nothing were missing.
    double increase = not_a_number;  // r
    double missing_information = not_a_number;
  };

  [[nodiscard]] const Pooled& of(Contrast contrast) const {
    return pooled_.at(static_cast<std::size_t>(contrast));
  }
  [[nodiscard]] bool is_small_sample() const { return is_calibrated() || is_clustered(); }
  [[nodiscard]] Pooled pool(Contrast contrast) const;
  [[nodiscard]] double own_statistic(Contrast contrast) const;
  void test_parts();
  void find_d1(std::span<const Contrast> parts);

  std::vector<const Model*> models_;
  std::array<Pooled, contrasts.size()> pooled_;
  Test test_;
  double denominator_df_ = infinity;
};

}  // namespace trunccomp
