#include "adjusted/adjusted_permuter.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <valarray>

#include "adjusted/mean_part.hpp"
#include "kernels/dispatch.hpp"
#include "regression/row_layout.hpp"

namespace trunccomp {
namespace adjusted {
namespace {

// The bounds need residuals with nine good digits. These are the least norms that ensure it,
// relative to the centred values and to the values as they are.
constexpr double least_relative_residual = 1e-6;
constexpr double least_absolute_residual = 1e-9;

// In a trial with fewer residual degrees of freedom, the solver's search among local minima can
// depend on the order of the rows. They are then sorted anew at each shift, as a fit would sort
// them.
constexpr std::size_t fewest_to_keep_order = 20;

Layout layout_of(const ObservedRows& rows, std::span<const double> values) {
  const std::valarray<bool> observed(true, rows.size());
  std::valarray<bool> treated(rows.size());
  std::ranges::copy(rows.labels, std::begin(treated));
  return Layout({.outcome = values,
                 .observed = {&observed[0], rows.size()},
                 .treated = {&treated[0], rows.size()},
                 .covariates = rows.covariates,
                 .level = rows.level,
                 .levels = rows.levels});
}

// All assignments share one factorisation of the covariates. So do all shifts, except in a trial
// that is too small for `fewest_to_keep_order`.
// NOLINTBEGIN(bugprone-unchecked-optional-access): every caller starts with `shift_to`.
class AdjustedPermuter final : public MeanPermuter {
 public:
  AdjustedPermuter(Method method, const ObservedRows& rows)
      : method_(method),
        rows_(&rows),
        shifted_(rows.size()),
        layout_(layout_of(rows, rows.values)),
        labels_(layout_.arrange(rows.labels)),
        covariates_(layout_.basis(every_row(labels_.size())).design),
        without_arm_(covariates_, Vector::Ones(labels_.size()), 0),
        leverages_(without_arm_.leverages()),
        scratch_(kernel_padding * (3 * rows.size() + 2)) {}

  double shift_to(double shift) override {
    rows_->shift_into(shift, shifted_);
    if (rows_->size() < rows_->columns() + fewest_to_keep_order) {
      layout_ = layout_of(*rows_, shifted_);
      labels_ = layout_.arrange(rows_->labels);
      covariates_ = layout_.basis(every_row(labels_.size())).design;
      without_arm_ = LeastSquares(covariates_, Vector::Ones(labels_.size()), 0);
      leverages_ = without_arm_.leverages();
    }
    data_.emplace(covariates_, layout_.arrange(shifted_), every_row(labels_.size()));
    shared_.reset();
    const MeanPart mean(method_, *data_, labels_);
    const auto profile = mean.profile();
    return profile ? profile->at(0).statistic : 0;
  }

  double solve(const MaskWord* mask, double threshold) override {
    const MeanPart mean(method_, *data_, arm_of(mask));
    const auto profile = mean.profile();
    return profile ? profile->settle(0, threshold) : 0;
  }

  void bound(std::span<const MaskWord* const> masks, double threshold,
             StatisticBounds& bounds) override {
    if (!shared_) prepare_bounds();
    const PermutationKernels& passes = *kernels().permutations;
    if (method_ == Method::lrt) {
      passes.adjusted_normal(*shared_, masks.data(), masks.size(), bounds);
    } else {
      passes.adjusted_empirical(*shared_, masks.data(), masks.size(), threshold, bounds);
    }
    for (std::size_t i = 0; i < masks.size(); ++i) {
      if (has_residuals_ && !could_tie(masks[i])) continue;
      bounds.low[i] = 0;
      bounds.high[i] = infinity;
    }
  }

 private:
  [[nodiscard]] Vector arm_of(const MaskWord* mask) const {
    Vector arm(labels_.size());
    Index row = 0;
    for (const Index bit : layout_.order()) {
      arm[row++] = label_in(mask, static_cast<std::size_t>(bit));
    }
    return arm;
  }

  // kernels/regression_bounds.hpp defines the leverage H, and the norm β and peak β∞.
  void prepare_bounds() {
    residuals_ = without_arm_.residual(without_arm_.residual(data_->values));
    has_residuals_ =
        residuals_.norm() >
        least_relative_residual * data_->values.lpNorm<Eigen::Infinity>() + least_absolute_residual;
    const Eigen::ArrayXd squares = residuals_.cwiseAbs2();
    const Eigen::ArrayXd leverages = (leverages_.array() > full_leverage).select(0, leverages_);
    // The groups do not overlap, so only the largest counts. The other columns count together.
    double of_groups = 0;
    for (Index g = 0; g < covariates_.groups(); ++g) {
      if (covariates_.size(g) > 0) {
        of_groups = std::max(of_groups, covariates_.within(g, squares).mean());
      }
    }
    const double of_columns = (covariates_.columns.rowwise().squaredNorm().array() * squares).sum();
    shared_ = {.rows = static_cast<std::size_t>(labels_.size()),
               .bits = layout_.order().data(),
               .groups = static_cast<std::size_t>(covariates_.groups()),
               .starts = covariates_.starts.data(),
               .width = static_cast<std::size_t>(covariates_.columns.cols()),
               .columns = covariates_.columns.data(),
               .residuals = residuals_.data(),
               .residual_square = squares.sum(),
               .leverage = leverages.maxCoeff(),
               .residual_norm = std::sqrt(std::min(squares.maxCoeff(), of_groups + of_columns)),
               .residual_peak = std::sqrt((squares * leverages).maxCoeff()),
               .scratch = scratch_.data()};
    find_heaps();
  }

  // The solver gives no W1 if an arm's outcomes all tie, rows of leverage 1 apart. For each value
  // that is common enough for that, this notes the rows that would break the tie.
  void find_heaps() {
    tie_breakers_.clear();
    const auto is_exact = [&](Index row) { return leverages_[row] > full_leverage; };
    std::vector<double> sorted;
    for (Index row = 0; row < labels_.size(); ++row) {
      if (!is_exact(row)) sorted.push_back(data_->outcomes[row]);
    }
    std::ranges::sort(sorted);
    const auto ones = static_cast<Index>(labels_.sum());
    const Index exact = labels_.size() - std::ssize(sorted);
    const Index enough = std::min(ones, labels_.size() - ones) - exact;
    for (auto first = sorted.begin(); first != sorted.end();) {
      const double value = *first;
      const auto last = std::find_if(first, sorted.end(), [&](double x) { return x != value; });
      if (last - std::exchange(first, last) < enough) continue;
      auto& others = tie_breakers_.emplace_back(words_for(shared_->rows));
      for (Index row = 0; row < labels_.size(); ++row) {
        if (is_exact(row) || data_->outcomes[row] == value) continue;
        const auto bit = static_cast<std::size_t>(shared_->bits[row]);
        others[bit / rows_per_word] |= MaskWord{1} << (bit % rows_per_word);
      }
    }
  }

  [[nodiscard]] bool could_tie(const MaskWord* mask) const {
    return std::ranges::any_of(tie_breakers_, [mask](const std::vector<MaskWord>& others) {
      MaskWord with_one = 0;
      MaskWord with_zero = 0;
      for (std::size_t word = 0; word < others.size(); ++word) {
        with_one |= others[word] & mask[word];
        with_zero |= others[word] & ~mask[word];
      }
      return with_one == 0 || with_zero == 0;
    });
  }

  Method method_;
  const ObservedRows* rows_;
  std::vector<double> shifted_;
  Layout layout_;
  Vector labels_;
  Design covariates_;
  LeastSquares without_arm_;
  Vector leverages_;
  std::vector<double> scratch_;

  // These belong to the current shift.
  std::optional<MeanData> data_;
  std::optional<PermutedRegression> shared_;
  Vector residuals_;
  bool has_residuals_ = false;
  std::vector<std::vector<MaskWord>> tie_breakers_;
};
// NOLINTEND(bugprone-unchecked-optional-access)

}  // namespace
}  // namespace adjusted

std::unique_ptr<MeanPermuter> adjusted_permuter(Method method, const ObservedRows& rows) {
  return std::make_unique<adjusted::AdjustedPermuter>(method, rows);
}

}  // namespace trunccomp
