#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "inference/contrast.hpp"
#include "inference/profile.hpp"
#include "inference/status.hpp"

namespace trunccomp {

enum class Method : std::uint8_t { splrt, lrt };

// W = W1 + W2 at a null hypothesis. A part that the data cannot inform adds 0 to W and to `df`.
struct Test {
  double statistic_mean = 0;
  double statistic_odds = 0;
  int df = 0;
  Status status = status::ok;

  [[nodiscard]] double statistic() const { return statistic_mean + statistic_odds; }
};

// A Wald interval is the estimate -+ a t quantile times the standard error.
struct Wald {
  double standard_error = not_a_number;
  double df = infinity;
};

// From a profile's curvature, if there is a profile.
inline Wald wald_from(const std::unique_ptr<Profile>& profile) {
  return {.standard_error = profile ? profile->standard_error() : not_a_number};
}

// 1 for each treated patient and 0 for each control, in the order of the rows.
using Labels = std::vector<std::uint8_t>;

// The least W that counts as extreme, for 0, 1 and 2 degrees of freedom.
using Thresholds = std::array<double, 3>;

// Tests a trial's outcomes under other arm labels. It holds scratch space, so one thread owns it.
// The result depends on the labels alone, and degenerate labels give a status, not an exception.
class Relabelling {
 public:
  virtual ~Relabelling() = default;
  virtual Test test(const Labels& treated) = 0;

  // W1 of `test(treated)`, or else an upper bound on it that lies on the same side of `enough`.
  virtual double settle_mean(const Labels& treated, double /*enough*/) {
    return test(treated).statistic_mean;
  }

  // The verdict on `test(treated)`, which a model may settle without finding W.
  virtual Reach reaches(const Labels& treated, const Thresholds& thresholds) {
    const Test result = test(treated);
    return reach_of(result.statistic(), thresholds[static_cast<std::size_t>(result.df)]);
  }
};

// One fitted trial, with or without covariates. It is immutable, so threads may share it. What it
// hands out refers to it and must not outlive it.
class Model {
 public:
  virtual ~Model() = default;

  // At mean_diff = 0 and log_odds_ratio = 0.
  [[nodiscard]] virtual Test test() const = 0;
  [[nodiscard]] virtual double estimate(Contrast contrast) const = 0;

  // A fresh profile, or null where the data or the model give the contrast none.
  [[nodiscard]] virtual std::unique_ptr<Profile> profile(Contrast contrast) const = 0;

  [[nodiscard]] virtual Wald wald(Contrast contrast) const = 0;

  // The same with the variance and degrees of freedom that a small trial needs.
  [[nodiscard]] virtual Wald small_sample_wald(Contrast contrast) const = 0;

  [[nodiscard]] virtual const Labels& labels() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Relabelling> relabelling() const = 0;
};

}  // namespace trunccomp
