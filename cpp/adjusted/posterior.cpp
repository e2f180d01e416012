#include "adjusted/posterior.hpp"

#include "adjusted/adjusted_model.hpp"

namespace trunccomp {
namespace {

class WeightedRegressions final : public WeightedTrial {
 public:
  // The methods share their estimates, and the normal one's test costs nothing.
  explicit WeightedRegressions(const adjusted::TrialView& trial) : model_(Method::lrt, trial) {}

  [[nodiscard]] std::size_t patients() const override { return model_.labels().size(); }
  [[nodiscard]] Draw estimate(std::span<const double> weights) const override {
    return model_.weighted(weights);
  }

 private:
  AdjustedModel model_;
};

}  // namespace

std::unique_ptr<WeightedTrial> weighted_regressions(const adjusted::TrialView& trial) {
  return std::make_unique<WeightedRegressions>(trial);
}

}  // namespace trunccomp
