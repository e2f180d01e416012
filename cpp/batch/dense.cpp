#include <array>
#include <utility>

#include "batch/arm.hpp"

namespace trunccomp {
namespace {

class DenseReader final : public OutcomeReader {
 public:
  DenseReader(const BatchArray& outcomes, NumberType type) : outcomes_(outcomes), type_(type) {}

  void load(std::size_t first, std::span<Sample> samples, double atom,
            NanPolicy nan_policy) override {
    for (std::size_t i = 0; i < samples.size(); ++i) views_[i] = outcomes(first + i);
    Sample::load(samples, {views_.data(), samples.size()}, atom, nan_policy);
  }

  View outcomes(std::size_t trial) override {
    const auto [size, stride] = outcomes_.own_axis(0);
    return {outcomes_.at(trial), size, stride, type_};
  }

 private:
  const BatchArray& outcomes_;
  NumberType type_;
  std::array<View, full_group> views_;
};

class DenseArm final : public BatchArm {
 public:
  DenseArm(BatchArray outcomes, NumberType type) : outcomes_(std::move(outcomes)), type_(type) {}

  [[nodiscard]] std::size_t patients() const override { return outcomes_.own_axis(0).size; }
  [[nodiscard]] std::unique_ptr<OutcomeReader> reader() const override {
    return std::make_unique<DenseReader>(outcomes_, type_);
  }

 private:
  BatchArray outcomes_;
  NumberType type_;
};

}  // namespace

std::unique_ptr<BatchArm> dense_arm(BatchArray outcomes, NumberType type) {
  return std::make_unique<DenseArm>(std::move(outcomes), type);
}

}  // namespace trunccomp
