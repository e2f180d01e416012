#include <array>
#include <cstring>
#include <utility>

#include "batch/arm.hpp"

namespace trunccomp {
namespace {

class DenseReader final : public OutcomeReader {
 public:
  explicit DenseReader(const BatchArray& outcomes) : outcomes_(outcomes) {}

  void load(std::size_t first, std::span<Sample> samples, double atom,
            NanPolicy nan_policy) override {
    const auto [size, stride] = outcomes_.own_axis(0);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      views_[i] = {outcomes_.at(first + i), size, stride};
    }
    Sample::load(samples, {views_.data(), samples.size()}, atom, nan_policy);
  }

  void copy(std::size_t trial, std::span<double> outcomes) override {
    const std::byte* const first = outcomes_.at(trial);
    const std::ptrdiff_t stride = outcomes_.own_axis(0).stride;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      std::memcpy(&outcomes[i], first + static_cast<std::ptrdiff_t>(i) * stride, sizeof(double));
    }
  }

 private:
  const BatchArray& outcomes_;
  std::array<View, full_group> views_;
};

class DenseArm final : public BatchArm {
 public:
  explicit DenseArm(BatchArray outcomes) : outcomes_(std::move(outcomes)) {}

  [[nodiscard]] std::size_t patients() const override { return outcomes_.own_axis(0).size; }
  [[nodiscard]] std::unique_ptr<OutcomeReader> reader() const override {
    return std::make_unique<DenseReader>(outcomes_);
  }

 private:
  BatchArray outcomes_;
};

}  // namespace

std::unique_ptr<BatchArm> dense_arm(BatchArray outcomes) {
  return std::make_unique<DenseArm>(std::move(outcomes));
}

}  // namespace trunccomp
