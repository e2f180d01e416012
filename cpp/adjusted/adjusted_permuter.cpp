#include "adjusted/adjusted_permuter.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>
#include <utility>
#include <valarray>

#include "adjusted/mean_part.hpp"
#include "empirical_regression/reweighting.hpp"
#include "kernels/dispatch.hpp"
#include "regression/row_layout.hpp"

namespace trunccomp {
namespace adjusted {
namespace {

// The bounds on W1 need residuals that are accurate to nine digits. That holds if the residuals'
// norm exceeds the first of these shares of the largest centred value, plus the second share of the
// largest outcome.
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

// An upper bound on how often any one value occurs, from a tally of the values' hashes.
Index most_ties(const Vector& values) {
  constexpr int hash_bits = 6;
  constexpr std::uint64_t multiplier = 0x9e3779b97f4a7c15;
  std::array<Index, 1 << hash_bits> tally{};
  // Adding 0 gives both zeros the same bits.
  for (const double value : values) {
    ++tally[std::bit_cast<std::uint64_t>(value + 0.0) * multiplier >> (64 - hash_bits)];
  }
  return std::ranges::max(tally);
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
        scratch_(
            static_cast<Index>(kernel_padding * (2 * rows.size() + words_for(rows.size()) + 1)) +
            static_cast<Index>(kernel_padding) * covariates_.groups()),
        row_scratch_(labels_.size()),
        own_mask_(words_for(rows.size())) {
    pack_labels(rows.labels, own_mask_.data());
  }

  double shift_to(double shift) override {
    rows_->shift_into(shift, shifted_);
    if (is_tiny()) {
      layout_ = layout_of(*rows_, shifted_);
      labels_ = layout_.arrange(rows_->labels);
      covariates_ = layout_.basis(every_row(labels_.size())).design;
      without_arm_ = LeastSquares(covariates_, Vector::Ones(labels_.size()), 0);
      leverages_ = without_arm_.leverages();
    }
    data_.emplace(covariates_, layout_.arrange(shifted_), every_row(labels_.size()));
    shared_.reset();
    const MaskWord* const mask = own_mask_.data();
    double statistic = 0;
    solve_each({&mask, 1}, -infinity, {&statistic, 1});
    return statistic;
  }

  double solve(const MaskWord* mask, double threshold) override {
    const MeanPart mean(method_, *data_, arm_of(mask));
    const auto profile = mean.profile();
    return profile ? profile->settle(0, threshold) : 0;
  }

  // Most of `solve` is its checks for a degenerate fit, which a finite upper bound rules out.
  void solve_each(std::span<const MaskWord* const> masks, double threshold,
                  std::span<double> statistics) override {
    if (method_ == Method::lrt || is_tiny()) {
      MeanPermuter::solve_each(masks, threshold, statistics);
      return;
    }
    StatisticBounds bounds;  // NOLINT(*-member-init): `bound` writes what is read.
    bound(masks, 0, bounds);
    for (std::size_t i = 0; i < masks.size(); ++i) {
      checkpoint();
      const auto found =
          bounds.high[i] < infinity ? solve_regular(masks[i], threshold) : std::nullopt;
      statistics[i] = found ? *found : solve(masks[i], threshold);
    }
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
      bounds.low[i] = bounds.guess[i] = 0;
      bounds.high[i] = infinity;
    }
  }

 private:
  [[nodiscard]] bool is_tiny() const {
    return rows_->size() < rows_->columns() + fewest_to_keep_order;
  }

  // W1 from the local minimum near equal weights. It returns nothing if a lower minimum might lie
  // on the other side of the threshold.
  std::optional<double> solve_regular(const MaskWord* mask, double threshold) {
    Reweighting& solver = solver_ ? *solver_ : solver_.emplace(covariates_.with(labels_));
    solver.packed().pack(arm_of(mask), solver.packed().last_column().data());
    solver.set_response(data_->values);
    solver.start_equal();
    const std::optional<Point> minimum = solver.descend_nearby();
    if (!minimum) return std::nullopt;
    const bool is_settled = minimum->statistic < threshold ||
                            !solver.may_have_lower_minimum(threshold > 0 ? threshold : infinity);
    return is_settled ? std::optional(minimum->statistic) : std::nullopt;
  }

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
    partial_leverages_ = (leverages_.array() > full_leverage).select(0, leverages_);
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
               .leverages = partial_leverages_.data(),
               .residual_square = squares.sum(),
               .leverage = partial_leverages_.maxCoeff(),
               .residual_norm = std::sqrt(std::min(squares.maxCoeff(), of_groups + of_columns)),
               .residual_peak = std::sqrt((squares * partial_leverages_).maxCoeff()),
               .scratch = scratch_.data(),
               .row_scratch = row_scratch_.data()};
    find_heaps();
  }

  // The solver gives no W1 if all of an arm's outcomes tie, not counting rows of leverage 1. For
  // each value that is common enough to fill an arm, this stores a mask of the rows with other
  // values. `could_tie` then checks whether an assignment leaves an arm with none of those rows.
  void find_heaps() {
    tie_breakers_.clear();
    const auto is_exact = [&](Index row) { return leverages_[row] > full_leverage; };
    const auto ones = static_cast<Index>(labels_.sum());
    const Index exact = (leverages_.array() > full_leverage).count();
    const Index enough = std::min(ones, labels_.size() - ones) - exact;
    if (most_ties(data_->outcomes) < enough) return;
    std::vector<double> sorted;
    for (Index row = 0; row < labels_.size(); ++row) {
      if (!is_exact(row)) sorted.push_back(data_->outcomes[row]);
    }
    std::ranges::sort(sorted);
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
  Vector scratch_;
  Vector row_scratch_;
  std::vector<MaskWord> own_mask_;
  std::optional<Reweighting> solver_;

  // These belong to the current shift.
  std::optional<MeanData> data_;
  std::optional<PermutedRegression> shared_;
  Vector residuals_;
  Eigen::ArrayXd partial_leverages_;  // with 0 in place of 1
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
