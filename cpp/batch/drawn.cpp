#include <algorithm>
#include <stdexcept>
#include <utility>
#include <vector>

#include "batch/arm.hpp"

namespace trunccomp {
namespace {

class DrawnArm final : public BatchArm {
 public:
  DrawnArm(std::size_t patients, std::span<const std::int64_t> counts,
           std::span<const double> values, double atom)
      : patients_(patients), values_(values), atom_(atom), starts_{0} {
    bool fits = !counts.empty();
    for (const std::int64_t count : counts) {
      fits = fits && count >= 0 && std::cmp_less_equal(count, patients);
      starts_.push_back(starts_.back() + static_cast<std::size_t>(count));
    }
    if (!fits || starts_.back() != values.size()) {
      throw std::invalid_argument("the counts of a block do not fit its values");
    }
  }

  [[nodiscard]] std::size_t patients() const override { return patients_; }
  [[nodiscard]] std::unique_ptr<OutcomeReader> reader() const override {
    return std::make_unique<Reader>(*this);
  }

 private:
  class Reader final : public OutcomeReader {
   public:
    explicit Reader(const DrawnArm& arm) : arm_(&arm) {}

    void load(std::size_t first, std::span<Sample> samples, double atom,
              NanPolicy nan_policy) override {
      for (Sample& sample : samples) {
        const auto values = arm_->values_of(first++);
        sample.load({values.data(), values.size()}, atom, nan_policy);
        sample.add_atoms(arm_->patients_ - values.size());
      }
    }

    View outcomes(std::size_t trial) override {
      dense_.assign(arm_->patients_, arm_->atom_);
      std::ranges::copy(arm_->values_of(trial), dense_.begin());
      return {dense_.data(), dense_.size()};
    }

   private:
    const DrawnArm* arm_;
    std::vector<double> dense_;
  };

  [[nodiscard]] std::span<const double> values_of(std::size_t trial) const {
    const std::size_t end = starts_.at(trial + 1);
    return values_.subspan(starts_[trial], end - starts_[trial]);
  }

  std::size_t patients_;
  std::span<const double> values_;
  double atom_;
  std::vector<std::size_t> starts_;
};

}  // namespace

std::unique_ptr<BatchArm> drawn_arm(std::size_t patients, std::span<const std::int64_t> counts,
                                    std::span<const double> values, double atom) {
  return std::make_unique<DrawnArm>(patients, counts, values, atom);
}

}  // namespace trunccomp
