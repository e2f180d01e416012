// The jackknife refits both regressions without each cluster in turn. Each refit uses the first of
// these methods whose checks of accuracy it passes. A, p and m are as in adjusted/contrasts.hpp.
//
// 1. The cluster's rows are subtracted from the linear model's normal equations (downdate.hpp), and
//    the logistic model is solved from a Taylor series about the whole fit (series_refit.hpp).
// 2. The linear model is found in the same way, and the logistic model by Newton's method over all
//    the remaining rows (odds_refit.hpp).
// 3. The remaining patients are fitted as a trial of their own. Only this method can handle
//    separation, columns that become aliased, and a group whose survivors are then all lost.

#include "clusters/adjusted_jackknife.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "adjusted/regressions.hpp"
#include "clusters/adjusted_design.hpp"
#include "clusters/downdate.hpp"
#include "clusters/series_refit.hpp"
#include "support/interrupt.hpp"

namespace trunccomp::adjusted {
namespace {

// A downdate's rounding error is in proportion to all the outcomes, including those left out. It is
// used only if the other clusters hold this share of the sum of squares, since an outlier in the
// cluster would otherwise swamp them.
constexpr double least_share_of_values = 1e-6;

// What the contrasts need of the patients who remain, other than the logistic regression.
struct Remaining {
  std::array<double, 2> patients{};  // in each arm
  double survivors = 0;
  double values = 0;  // The sum of m over the survivors.
  double effect = 0;  // The arm's coefficient. It and m are on the scale of `MeanData`.
};

// The measures of `Standardisation::average`, from sums over the rows.
Draw standardise(const Remaining& rest, const OddsRefit& odds, const MeanData& data, double atom) {
  const double patients = rest.patients[0] + rest.patients[1];
  // With every patient assigned to one arm, `excess` is the mean of p - A, and `products` is the
  // mean of (p - A) m plus that arm's augmentation.
  std::array<double, 2> excess{};
  std::array<double, 2> products{};
  for (std::size_t side = 0; side < 2; ++side) {
    const OddsRefit::Excess& own = odds.as_treated.at(side);
    const OddsRefit::Excess& others = odds.swapped.at(1 - side);
    excess.at(side) = (own.survivors + others.survivors) / patients;
    products.at(side) =
        (own.values + others.values) / patients - own.values / rest.patients.at(side);
  }
  const auto risk = [&](std::size_t side) {
    return (patients - rest.survivors) / patients - excess.at(side);
  };
  const auto survival = [&](std::size_t side) {
    return rest.survivors / patients + excess.at(side);
  };
  const auto unscaled = [&](double value) { return std::ldexp(value, data.exponent); };
  const auto combined = [&](std::size_t side, double gain) {
    return unscaled(rest.values / patients + products.at(side) +
                    survival(side) * (data.centre + gain)) +
           risk(side) * atom;
  };
  const double base = data.centre + rest.values / rest.survivors;
  const double saved = excess[1] - excess[0];
  const ArmMeans observed{unscaled(base), unscaled(base + rest.effect), unscaled(rest.effect)};
  const ArmMeans everyone{combined(0, 0), combined(1, rest.effect),
                          unscaled(products[1] - products[0] + survival(1) * rest.effect) +
                              saved * (unscaled(data.centre) - atom)};
  return compare_all([&](Measure measure) -> ArmMeans {
    switch (measure) {
      case Measure::observed_mean:
        return observed;
      case Measure::log_odds:
        return {.difference = odds.log_odds_ratio};
      case Measure::atom_risk:
        return {risk(0), risk(1), -saved};
      case Measure::combined_mean:
        return everyone;
    }
    return {};
  });
}

// Methods 1 and 2. It refers to its arguments, which must outlive it.
class QuickRefits {
 public:
  // Whether the whole trial's fit is regular enough to start from.
  [[nodiscard]] static bool can_start_from(const Regressions& whole, double atom);

  QuickRefits(const Regressions& whole, const Indices& cluster, const ClusterRows& rows,
              const ClusterRows& value_rows, Index clusters, double atom);

  // Every contrast's estimate without cluster g, or nothing if that needs method 3.
  [[nodiscard]] std::optional<Draw> without(Index g);

 private:
  [[nodiscard]] bool refit_mean(Index g);
  [[nodiscard]] std::optional<Remaining> remaining(Index g);
  [[nodiscard]] std::optional<OddsRefit> refit_odds(Index g);

  const Regressions* whole_;
  const ClusterRows* rows_;
  const ClusterRows* value_rows_;
  Index clusters_;
  double atom_;
  Downdate downdate_;
  Vector whole_coefficients_;  // of the linear model
  Vector arm_direction_;       // The coefficients whose fitted values are Z's last column.
  Vector coefficients_;        // of the current refit
  Vector values_;              // sorted by cluster
  double sum_of_squares_;
  Matrix own_covariates_;  // These three have all rows, sorted by cluster.
  Vector own_observed_;
  Vector own_arm_;
  Vector survivors_sums_;  // The sums of the linear model's columns over the survivors,
  Vector rest_sums_;       // and over those who remain.
  double treated_;
  Indices odds_cluster_;
  std::optional<SeriesRefitter> series_;
  std::optional<OddsRefitter> by_rows_;
};

bool QuickRefits::can_start_from(const Regressions& whole, double atom) {
  const OddsData& odds = whole.odds.data();
  const bool has_regular_odds =
      odds.rows.empty() || (whole.odds.status() == status::ok && !odds.null.separated);
  const Design& known = whole.mean.design();
  for (Index group = 0; group < known.groups(); ++group) {
    if (known.size(group) == 0 && whole.mean_covariates.within(group, whole.observed).sum() > 0) {
      return false;
    }
  }
  // These sums are not scaled, so the outcomes and the atom must be far from overflow and
  // underflow.
  constexpr int largest_exponent = 900;
  const bool is_in_range = std::abs(whole.mean.data().exponent) < largest_exponent &&
                           std::abs(atom) < std::ldexp(1.0, largest_exponent);
  return has_regular_odds && is_in_range && whole.mean.profile() != nullptr;
}

QuickRefits::QuickRefits(const Regressions& whole, const Indices& cluster, const ClusterRows& rows,
                         const ClusterRows& value_rows, Index clusters, double atom)
    : whole_(&whole),
      rows_(&rows),
      value_rows_(&value_rows),
      clusters_(clusters),
      atom_(atom),
      downdate_(whole.mean.design(), whole.mean.fit(), value_rows, whole.mean.residuals()),
      values_(gather(whole.mean.data().values, value_rows.order())),
      sum_of_squares_(values_.squaredNorm()),
      own_covariates_(gather_rows(whole.mean_covariates.columns, rows.order())),
      own_observed_(gather(whole.observed, rows.order())),
      own_arm_(gather(whole.arm, rows.order())),
      survivors_sums_(whole.mean_covariates.transpose_times(whole.observed)),
      treated_(whole.arm.sum()),
      odds_cluster_(gather_indices(cluster, whole.odds.data().rows)) {
  const Design& design = whole.mean.design();
  const LeastSquares& fit = whole.mean.fit();
  whole_coefficients_ = fit.solve(design.transpose_times(whole.mean.data().values));
  whole_coefficients_.tail<1>()[0] = std::ldexp(whole.mean.estimate(), -whole.mean.data().exponent);
  arm_direction_ =
      fit.solve(fit.last_norm() * Vector::Unit(design.coefficients(), design.coefficients() - 1));
  if (const Index degree = SeriesRefitter::worthwhile_degree(whole, clusters); degree > 0) {
    series_.emplace(whole, odds_cluster_, clusters, degree);
  }
}

// Sets `coefficients_` to the linear model's without cluster g, or returns false. The downdate's
// slopes are for the orthonormal columns Z of downdate.hpp. The covariates are columns of Z
// already, so only the last slope has to be converted.
bool QuickRefits::refit_mean(Index g) {
  const double own = values_.segment(value_rows_->start(g), value_rows_->size(g)).squaredNorm();
  if (sum_of_squares_ - own < least_share_of_values * sum_of_squares_) return false;
  const Downdate::Solution* const solution = downdate_.without(g);
  if (solution == nullptr) return false;
  const Index covariates = solution->slopes.size() - 1;
  coefficients_ = whole_coefficients_ - solution->slopes[covariates] * arm_direction_;
  coefficients_.segment(whole_->mean_covariates.groups(), covariates) -=
      solution->slopes.head(covariates);
  for (auto level = solution->levels.begin(); const auto& cell : value_rows_->cells(g)) {
    coefficients_[cell.group] -= *level++;
  }
  return true;
}

// Returns nothing if a group is left with survivors but with no value, since the linear model then
// has no intercept for them.
std::optional<Remaining> QuickRefits::remaining(Index g) {
  const Index groups = whole_->mean_covariates.groups();
  const auto observed = own_observed_.segment(rows_->start(g), rows_->size(g));
  rest_sums_ = survivors_sums_;
  for (const auto& cell : rows_->cells(g)) {
    rest_sums_[cell.group] -= own_observed_.segment(cell.start, cell.size).sum();
  }
  for (Index j = 0; j < own_covariates_.cols(); ++j) {
    rest_sums_[groups + j] -=
        own_covariates_.col(j).segment(rows_->start(g), rows_->size(g)).dot(observed);
  }
  for (const auto& cell : value_rows_->cells(g)) {
    const bool has_all_values = cell.size == whole_->mean.design().size(cell.group);
    if (has_all_values && rest_sums_[cell.group] > 0) return std::nullopt;
  }
  const auto patients = static_cast<double>(own_arm_.size() - rows_->size(g));
  const double treated = treated_ - own_arm_.segment(rows_->start(g), rows_->size(g)).sum();
  return Remaining{{patients - treated, treated},
                   rest_sums_.head(groups).sum(),
                   rest_sums_.dot(coefficients_.head(rest_sums_.size())),
                   coefficients_[rest_sums_.size()]};
}

std::optional<OddsRefit> QuickRefits::refit_odds(Index g) {
  if (odds_cluster_.empty()) return OddsRefit{};
  if (auto refit = series_ ? series_->without(g, coefficients_) : std::nullopt) return refit;
  if (!by_rows_) by_rows_.emplace(*whole_, odds_cluster_, clusters_);
  return by_rows_->without(g, coefficients_);
}

std::optional<Draw> QuickRefits::without(Index g) {
  const std::optional<Remaining> rest = refit_mean(g) ? remaining(g) : std::nullopt;
  const std::optional<OddsRefit> odds = rest ? refit_odds(g) : std::nullopt;
  if (!rest || !odds) return std::nullopt;
  return standardise(*rest, *odds, whole_->mean.data(), atom_);
}

// Every contrast's estimate. The arms' means are computed once for each measure, as that takes a
// pass over the rows.
Draw estimates_of(const Model& model) {
  std::map<Measure, ArmMeans> found;
  Draw draw = compare_all([&](Measure measure) {
    if (!found.contains(measure)) found[measure] = model.means(measure);
    return found[measure];
  });
  draw[static_cast<std::size_t>(Contrast::mean_diff)] = model.estimate(Contrast::mean_diff);
  return draw;
}

// The same trial with its largest factor as codes. Each refit would otherwise copy that factor's
// indicator columns and search them for the factor again.
Trial with_factor_as_codes(TrialView trial, const Regressions& whole) {
  const Design& design = whole.odds_covariates;
  if (design.groups() == 1) return Trial(trial);
  const std::span<const double> columns = std::exchange(trial.covariates, {});
  Trial result(trial);
  for (const Index j : whole.layout.dense_columns()) {
    const auto column =
        columns.subspan(static_cast<std::size_t>(j) * trial.patients(), trial.patients());
    result.covariates.insert(result.covariates.end(), column.begin(), column.end());
  }
  result.levels = static_cast<std::size_t>(design.groups());
  result.level.resize(trial.patients());
  auto row = whole.layout.order().begin();
  for (Index group = 0; group < design.groups(); ++group) {
    for (Index i = 0; i < design.size(group); ++i)
      result.level[static_cast<std::size_t>(*row++)] = group;
  }
  return result;
}

Draw fit_without(const TrialView& trial, const Clusters& clusters, Index g, IndependentFit fit) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    if (static_cast<Index>(clusters.of_row[row]) != g) rows.push_back(row);
  }
  if (rows.empty()) return compare_all([](Measure /*measure*/) { return ArmMeans{}; });
  return estimates_of(*fit(Trial(trial, rows).view()));
}

}  // namespace
}  // namespace trunccomp::adjusted

namespace trunccomp {

Jackknife adjusted_jackknife(const AdjustedModel& full, const Clusters& clusters,
                             IndependentFit fit) {
  using namespace adjusted;
  const Regressions whole = full.regressions();
  const auto count = static_cast<Index>(clusters.size());
  const Indices cluster =
      gather_indices({clusters.of_row.begin(), clusters.of_row.end()}, whole.layout.order());
  const Design design = whole.odds_covariates.with(whole.arm);
  const ClusterRows rows(design, cluster, count);
  const ClusterRows value_rows(whole.mean.design(), gather_indices(cluster, whole.mean.data().rows),
                               count);
  Jackknife result{
      {design_factors(design, {design, Vector::Ones(design.rows()), alias_tolerance}, rows, count),
       design_factors(whole.mean.design(), whole.mean.fit(), value_rows, count)},
      estimates_of(full),
      std::vector<Draw>(clusters.size())};

  const double atom = full.trial().atom;
  std::optional<QuickRefits> quick;
  if (QuickRefits::can_start_from(whole, atom)) {
    quick.emplace(whole, cluster, rows, value_rows, count, atom);
  }
  std::optional<Trial> coded;
  for (Index g = 0; Draw& change : result.changes) {
    checkpoint();
    std::optional<Draw> found = quick ? quick->without(g) : std::nullopt;
    if (!found) {
      if (!coded) coded = with_factor_as_codes(full.trial(), whole);
      found = fit_without(coded->view(), clusters, g, fit);
    }
    std::ranges::transform(*found, result.estimates, change.begin(), std::minus{});
    ++g;
  }
  return result;
}

}  // namespace trunccomp
