#include "batch/model_regions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "batch/fitted_trial.hpp"
#include "batch/regular_shortcut.hpp"
#include "inference/region_boundary.hpp"

namespace trunccomp {
namespace {

using adjusted::InterpolatedProfile;

// About what a region or a surface costs, in tests of the same trial.
constexpr double joint_effort = 25;

constexpr std::array parts_of_w{Contrast::mean_diff, Contrast::log_odds_ratio};

// On a shorter axis, solving each value costs no more than interpolating does.
constexpr std::size_t fewest_values_to_interpolate = 8;

bool has_nan(std::span<const double> values) {
  return std::ranges::any_of(values, [](double value) { return std::isnan(value); });
}

class ModelRegionWriter {
 public:
  ModelRegionWriter(const Batch& batch, const Circle& circle, double level, std::size_t points,
                    const RegionTable& table)
      : batch_(&batch),
        circle_(&circle),
        level_(level),
        points_(points),
        table_(table),
        shortcut_(batch) {}

  void operator()(std::size_t index, const BatchTrial& trial) {
    const std::span means(table_.mean_diff + index * points_, points_);
    const std::span odds(table_.log_odds_ratio + index * points_, points_);
    Status& flags = table_.statuses[index] = status::ok;
    if (shortcut_.test(trial)) {
      const auto mean_part = InterpolatedProfile::up_to(shortcut_.tester().mean_part(), level_);
      const auto odds_part = InterpolatedProfile::up_to(shortcut_.tester().odds_part(), level_);
      if (mean_part && odds_part && trace(*mean_part, *odds_part, means, odds)) return;
    }
    std::ranges::fill(means, not_a_number);
    std::ranges::fill(odds, not_a_number);
    const FittedTrial fitted(*batch_, trial);
    flags = fitted.status();
    if (!fitted.has_model()) return;
    const auto mean_part = fitted.model().profile(Contrast::mean_diff);
    const auto odds_part = fitted.model().profile(Contrast::log_odds_ratio);
    if (mean_part && odds_part && !trace(*mean_part, *odds_part, means, odds)) {
      flags |= status::not_converged;
    }
  }

 private:
  // Returns whether every point was found.
  bool trace(Profile& mean_part, Profile& odds_part, std::span<double> means,
             std::span<double> odds) const {
    circle_->trace_mean(mean_part, means);
    circle_->trace_odds(odds_part, odds);
    return !has_nan(means) && !has_nan(odds);
  }

  const Batch* batch_;
  const Circle* circle_;
  double level_;
  std::size_t points_;
  RegionTable table_;
  RegularShortcut shortcut_;
};

// One part of W along an axis of a surface.
class PartOnAxis {
 public:
  explicit PartOnAxis(std::span<const double> axis) : axis_(axis), statistics_(axis.size()) {
    for (const double value : axis) {
      if (!std::isfinite(value)) continue;
      extent_ = {std::fmin(extent_.low, value), std::fmax(extent_.high, value)};
    }
  }

  [[nodiscard]] std::span<const double> statistics() const { return statistics_; }
  void clear() { std::ranges::fill(statistics_, not_a_number); }

  // Finds W at those values that an interpolation can cover.
  void interpolate(const adjusted::SolvablePart& part) {
    if (axis_.size() < fewest_values_to_interpolate) return;
    const auto profile = InterpolatedProfile::within(part, extent_);
    for (std::size_t i = 0; i < axis_.size() && profile; ++i) {
      statistics_[i] = profile->at(axis_[i]).statistic;
    }
  }

  // Finds W at the remaining values.
  void complete(const Model& model, Contrast part) {
    std::vector<double> values;
    for (std::size_t i = 0; i < axis_.size(); ++i) {
      if (is_open(i)) values.push_back(axis_[i]);
    }
    std::vector<double> found(values.size());
    model.curve(part, values, found);
    for (std::size_t i = 0, next = 0; i < axis_.size(); ++i) {
      if (is_open(i)) statistics_[i] = found[next++];
    }
  }

  [[nodiscard]] bool is_complete() const {
    for (std::size_t i = 0; i < axis_.size(); ++i) {
      if (is_open(i)) return false;
    }
    return true;
  }

 private:
  [[nodiscard]] bool is_open(std::size_t i) const {
    return std::isnan(statistics_[i]) && !std::isnan(axis_[i]);
  }

  std::span<const double> axis_;
  Interval extent_;  // of the finite values
  std::vector<double> statistics_;
};

class ModelSurfaceWriter {
 public:
  ModelSurfaceWriter(const Batch& batch, const SurfaceTable& table)
      : batch_(&batch),
        table_(table),
        parts_{PartOnAxis(table.mean_diff), PartOnAxis(table.log_odds_ratio)},
        shortcut_(batch) {}

  void operator()(std::size_t index, const BatchTrial& trial) {
    table_.statuses[index] = find_parts(trial);
    double* cell =
        table_.statistics + index * table_.mean_diff.size() * table_.log_odds_ratio.size();
    for (const double w1 : parts_[0].statistics()) {
      cell = std::ranges::transform(parts_[1].statistics(), cell, [w1](double w2) {
               return w1 + w2;
             }).out;
    }
  }

 private:
  Status find_parts(const BatchTrial& trial) {
    for (PartOnAxis& part : parts_) part.clear();
    if (shortcut_.test(trial)) {
      parts_[0].interpolate(shortcut_.tester().mean_part());
      parts_[1].interpolate(shortcut_.tester().odds_part());
      if (std::ranges::all_of(parts_, &PartOnAxis::is_complete)) return status::ok;
    }
    const FittedTrial fitted(*batch_, trial);
    Status flags = fitted.status();
    for (std::size_t i = 0; i < parts_.size() && fitted.has_model(); ++i) {
      parts_[i].complete(fitted.model(), parts_of_w[i]);
      if (!parts_[i].is_complete()) flags |= status::not_converged;
    }
    return flags;
  }

  const Batch* batch_;
  SurfaceTable table_;
  std::array<PartOnAxis, 2> parts_;
  RegularShortcut shortcut_;
};

}  // namespace

double model_regions(const Batch& batch, double level, std::size_t points,
                     const RegionTable& table) {
  const Circle circle(level, points);
  return for_each_trial(batch, joint_effort * effort_of_test(batch), table.statuses,
                        [&] { return ModelRegionWriter(batch, circle, level, points, table); });
}

double model_surfaces(const Batch& batch, const SurfaceTable& table) {
  return for_each_trial(batch, joint_effort * effort_of_test(batch), table.statuses,
                        [&] { return ModelSurfaceWriter(batch, table); });
}

}  // namespace trunccomp
