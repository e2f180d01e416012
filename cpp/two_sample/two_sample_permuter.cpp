#include "two_sample/two_sample_permuter.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "kernels/dispatch.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp {
namespace {

class TwoSamplePermuter final : public MeanPermuter {
 public:
  TwoSamplePermuter(Method method, const ObservedRows& rows)
      : method_(method),
        rows_(&rows),
        ones_(static_cast<std::size_t>(std::ranges::count(rows.labels, 1))),
        shifted_(rows.size()),
        split_(rows.size() + 2) {}

  double shift_to(double shift) override {
    rows_->shift_into(shift, shifted_);
    if (!split([&](std::size_t row) { return rows_->labels[row]; })) return 0;
    if (method_ == Method::lrt) return NormalProfile(arms_[0], arms_[1]).at(0).statistic;
    return EmpiricalProfile(arms_[0], arms_[1]).at(0).statistic;
  }

  double solve(const MaskWord* mask, double threshold) override {
    if (!split([&](std::size_t row) { return label_in(mask, row); })) return 0;
    if (method_ == Method::lrt) return NormalProfile(arms_[0], arms_[1]).at(0).statistic;
    return EmpiricalProfile(arms_[0], arms_[1]).settle(0, threshold);
  }

  void bound(std::span<const MaskWord* const> masks, double /*threshold*/,
             StatisticBounds& bounds) override {
    const PermutedValues trial{
        shifted_.data(),
        shifted_.size(),
        {static_cast<double>(shifted_.size() - ones_), static_cast<double>(ones_)}};
    const PermutationKernels& passes = *kernels().permutations;
    const auto pass = method_ == Method::lrt ? passes.normal : passes.empirical;
    pass(trial, masks.data(), masks.size(), bounds);
  }

 private:
  // Loads the two arms, and returns whether they inform the mean.
  template <class Label>
  bool split(Label label) {
    const std::size_t zeros = shifted_.size() - ones_;
    double* const first = split_.data();
    double* const second = first + zeros + 1;
    // Writing to both arms and advancing one avoids a branch that no CPU could predict.
    for (std::size_t row = 0, seen = 0; row < shifted_.size(); ++row) {
      first[row - seen] = second[seen] = shifted_[row];
      seen += label(row);
    }
    arms_[0].load({first, zeros}, no_atom);
    arms_[1].load({second, ones_}, no_atom);
    return informs_mean(method_, arms_[0], arms_[1]);
  }

  Method method_;
  const ObservedRows* rows_;
  std::size_t ones_;  // how many rows have label 1
  std::vector<double> shifted_;
  std::vector<double> split_;
  std::array<Sample, 2> arms_;
};

}  // namespace

std::unique_ptr<MeanPermuter> two_sample_permuter(Method method, const ObservedRows& rows) {
  return std::make_unique<TwoSamplePermuter>(method, rows);
}

}  // namespace trunccomp
