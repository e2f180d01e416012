#include "adjusted/regular_model.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "adjusted/adjusted_model.hpp"
#include "adjusted/regular_tester.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {

using namespace adjusted;

namespace {

// On a shorter axis, solving each value costs no more than interpolating does.
constexpr std::size_t fewest_values_to_interpolate = 8;

// The test and three estimates come from the `RegularTester`, and regions and curves from
// interpolated profiles. A full model is fitted only if one of those fails.
class RegularModel final : public Model {
 public:
  RegularModel(Method method, const TrialView& trial, Null null, RegularTester& tester,
               const TestAndEstimates& found, std::optional<Circle>& circle)
      : Model(method, trial, Borrowed{}),
        is_of_no_effect_(null.mean_diff == 0 && null.log_odds_ratio == 0),
        tester_(&tester),
        found_(found),
        circle_(&circle) {}

  [[nodiscard]] Test test() const override { return found_.test; }

  [[nodiscard]] double estimate(Contrast contrast) const override {
    if (contrast == Contrast::mean_diff) return found_.mean_diff;
    if (contrast == Contrast::log_odds_ratio) return found_.log_odds_ratio;
    return contrast == Contrast::combined_diff ? found_.combined_diff : full().estimate(contrast);
  }

  [[nodiscard]] bool has_profile(Contrast contrast) const override {
    return is_part_of_w(contrast);
  }

  [[nodiscard]] Boundary region(double level, std::size_t points) const override {
    const auto mean =
        is_of_no_effect_ ? InterpolatedProfile::up_to(tester_->mean_part(), level) : nullptr;
    const auto odds = mean ? InterpolatedProfile::up_to(tester_->odds_part(), level) : nullptr;
    if (odds) {
      std::optional<Circle>& circle = *circle_;
      if (!circle || !circle->is_for(level, points)) circle.emplace(level, points);
      Boundary found = circle->boundary(*mean, *odds);
      if (count_nans(found.mean_diff) + count_nans(found.log_odds_ratio) == 0) return found;
    }
    return full().region(level, points);
  }

  void curve(Contrast contrast, std::span<const double> values,
             std::span<double> statistics) const override {
    const auto profile = interpolated(contrast, values);
    std::vector<std::size_t> open;
    std::vector<double> open_values;
    for (std::size_t i = 0; i < values.size(); ++i) {
      statistics[i] = profile ? profile->at(values[i]).statistic : not_a_number;
      if (!std::isnan(statistics[i]) || std::isnan(values[i])) continue;
      open.push_back(i);
      open_values.push_back(values[i]);
    }
    if (open.empty()) return;
    std::vector<double> solved(open.size());
    full().curve(contrast, open_values, solved);
    for (std::size_t i = 0; i < open.size(); ++i) statistics[open[i]] = solved[i];
  }

  // Every model must answer these. A batch that needs them skips the shortcut
  // (`needs_full_models`).
  [[nodiscard]] ArmMeans means(Measure measure) const override { return full().means(measure); }
  [[nodiscard]] std::unique_ptr<Profile> profile(Contrast contrast) const override {
    return full().profile(contrast);
  }
  [[nodiscard]] Wald wald(Contrast contrast) const override { return full().wald(contrast); }
  [[nodiscard]] Wald small_sample_wald(Contrast contrast) const override {
    return full().small_sample_wald(contrast);
  }
  [[nodiscard]] std::vector<double> residuals(bool treated) const override {
    return full().residuals(treated);
  }

 private:
  [[nodiscard]] const Model& full() const {
    if (!full_) full_ = std::make_unique<AdjustedModel>(method(), trial());
    return *full_;
  }

  // An interpolated profile that covers as many of the values as it can, or null if none applies.
  [[nodiscard]] std::unique_ptr<Profile> interpolated(Contrast contrast,
                                                      std::span<const double> values) const {
    if (!is_of_no_effect_ || !is_part_of_w(contrast) ||
        values.size() < fewest_values_to_interpolate) {
      return nullptr;
    }
    Interval extent;
    for (const double value : values) {
      if (std::isfinite(value))
        extent = {std::fmin(extent.low, value), std::fmax(extent.high, value)};
    }
    return InterpolatedProfile::within(
        contrast == Contrast::mean_diff ? tester_->mean_part() : tester_->odds_part(), extent);
  }

  bool is_of_no_effect_;
  RegularTester* tester_;
  TestAndEstimates found_;
  std::optional<Circle>* circle_;
  mutable std::unique_ptr<Model> full_;
};

}  // namespace

RegularModels::RegularModels() = default;
RegularModels::~RegularModels() = default;

std::unique_ptr<Model> RegularModels::fit(Method method, const TrialView& trial, Null null,
                                          bool has_same_design) {
  if (!has_same_design) tester_ = RegularTester::for_design(trial);
  const auto found = tester_ ? tester_->test(method, trial, null) : std::nullopt;
  return found ? std::make_unique<RegularModel>(method, trial, null, *tester_, *found, circle_)
               : nullptr;
}

}  // namespace trunccomp
