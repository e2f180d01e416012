#include "two_sample/two_sample_permuter.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "kernels/dispatch.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/normal.hpp"

namespace trunccomp {
namespace {

// With more rows, a group of assignments would no longer fit the nearest caches.
constexpr std::size_t most_grouped_rows = 2048;

class TwoSamplePermuter final : public MeanPermuter {
 public:
  TwoSamplePermuter(Method method, const ObservedRows& rows)
      : method_(method),
        rows_(&rows),
        ones_(static_cast<std::size_t>(std::ranges::count(rows.labels, 1))),
        shifted_(rows.size()),
        split_(rows.size() + 2) {}

  void only_shift_to(double shift) override {
    shift_ = shift;
    rows_->shift_into(shift, shifted_);
  }

  double shift_to(double shift) override {
    only_shift_to(shift);
    if (!split([&](std::size_t row) { return rows_->labels[row]; })) return 0;
    if (method_ == Method::lrt) return NormalProfile(arms_[0], arms_[1]).at(0).statistic;
    return EmpiricalProfile(arms_[0], arms_[1]).at(0).statistic;
  }

  double solve(const MaskWord* mask, double threshold) override {
    if (!split([&](std::size_t row) { return label_in(mask, row); })) return 0;
    if (method_ == Method::lrt) return NormalProfile(arms_[0], arms_[1]).at(0).statistic;
    return EmpiricalProfile(arms_[0], arms_[1]).settle(0, threshold);
  }

  // The solver has a lane for each problem, so a group takes little longer than one does.
  void solve_each(std::span<const MaskWord* const> masks, double threshold,
                  std::span<double> statistics) override {
    if (method_ == Method::lrt || masks.size() < 2 || shifted_.size() > most_grouped_rows) {
      MeanPermuter::solve_each(masks, threshold, statistics);
      return;
    }
    // NOLINTBEGIN(*-member-init): only the entries that are written are read.
    std::array<ShiftedAssignment, most_masks> problems;
    std::array<std::size_t, most_masks> left;
    // NOLINTEND(*-member-init)
    for (std::size_t i = 0; i < masks.size(); ++i) problems[i] = {masks[i], shift_, threshold};
    solve_shifted({problems.data(), masks.size()}, statistics);
    std::size_t count = 0;
    for (std::size_t i = 0; i < masks.size(); ++i) {
      if (std::isnan(statistics[i])) left[count++] = i;
    }
    for (std::size_t first = 0; first < count; first += full_group) {
      solve_group({&left[first], std::min(full_group, count - first)}, masks, statistics);
    }
  }

  void solve_shifted(std::span<const ShiftedAssignment> problems,
                     std::span<double> statistics) override {
    const std::size_t rows = shifted_.size();
    if (method_ == Method::lrt || rows > most_grouped_rows) {
      MeanPermuter::solve_shifted(problems, statistics);
      return;
    }
    if (!scratch_) {
      labels_.assign(rows_->labels.begin(), rows_->labels.end());
      mean_ = std::reduce(rows_->values.begin(), rows_->values.end()) / static_cast<double>(rows);
      // NOLINTNEXTLINE(modernize-make-unique): it is left unwritten.
      scratch_.reset(new double[kernel_padding * (2 * rows + 1)]);
    }
    const UnshiftedValues trial{rows_->values.data(),
                                labels_.data(),
                                rows,
                                {static_cast<double>(rows - ones_), static_cast<double>(ones_)},
                                mean_,
                                scratch_.get()};
    kernels().permutations->solve_shifted(trial, problems.data(), problems.size(),
                                          statistics.data());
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
  // Solves the assignments at these places with the solver of a fit.
  void solve_group(std::span<const std::size_t> places, std::span<const MaskWord* const> masks,
                   std::span<double> statistics) {
    const std::size_t rows = shifted_.size();
    split_.resize(std::max(split_.size(), places.size() * rows));
    std::array<std::array<View, full_group>, 2> views;
    for (std::size_t i = 0; i < places.size(); ++i) {
      double* next = &split_[i * rows];
      views[0][i] = {next, rows - ones_};
      views[1][i] = {next + rows - ones_, ones_};
      for (const MaskWord flip : {~MaskWord{0}, MaskWord{0}}) {
        for (std::size_t start = 0; start < rows; start += rows_per_word) {
          const MaskWord in_use =
              ~MaskWord{0} >> (rows_per_word - std::min(rows_per_word, rows - start));
          for (MaskWord bits = (masks[places[i]][start / rows_per_word] ^ flip) & in_use; bits != 0;
               bits &= bits - 1) {
            *next++ = shifted_[start + static_cast<std::size_t>(std::countr_zero(bits))];
          }
        }
      }
    }
    for (std::size_t arm = 0; arm < 2; ++arm) {
      Sample::load({groups_[arm].data(), places.size()}, {views[arm].data(), places.size()},
                   no_atom, NanPolicy::propagate);
    }
    std::array<Query, full_group> queries;
    std::array<Test, full_group> tests{};
    for (std::size_t i = 0; i < places.size(); ++i)
      queries[i] = {&groups_[0][i], &groups_[1][i], 0};
    add_mean_parts(method_, {queries.data(), places.size()}, {tests.data(), places.size()});
    for (std::size_t i = 0; i < places.size(); ++i) statistics[places[i]] = tests[i].statistic_mean;
  }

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
  double shift_ = 0;
  std::vector<double> shifted_;
  std::vector<double> split_;
  std::array<Sample, 2> arms_;
  std::array<std::array<Sample, full_group>, 2> groups_;

  // `solve_shifted` makes these when it is first called.
  std::vector<double> labels_;
  double mean_ = 0;
  std::unique_ptr<double[]> scratch_;
};

}  // namespace

std::unique_ptr<MeanPermuter> two_sample_permuter(Method method, const ObservedRows& rows) {
  return std::make_unique<TwoSamplePermuter>(method, rows);
}

}  // namespace trunccomp
