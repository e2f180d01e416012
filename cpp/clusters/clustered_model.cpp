#include "clusters/clustered_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "support/arithmetic.hpp"
#include "support/tails.hpp"

namespace trunccomp {
namespace {

// A jackknife error below this share of the error for independent patients is rounding: the
// clusters are copies of each other.
constexpr double least_error_ratio = 1e-7;

// An error above this share of the size of what is compared is plainly no rounding. That spares
// finding the error for independent patients, which takes longer than the jackknife.
constexpr double plain_error_ratio = 1e-5;

double largest_outcome(const TrialView& trial) {
  double largest = std::abs(trial.atom);
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    largest = std::max(largest, trial.has_value(row) ? std::abs(trial.outcome[row]) : 0);
  }
  return largest;
}

// The Euclidean norm, also where the squares would overflow or underflow.
double norm_of(const std::vector<double>& values) {
  const double squares = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
  if (std::isnormal(squares * epsilon)) return std::sqrt(squares);
  return std::accumulate(values.begin(), values.end(), 0.0,
                         [](double norm, double value) { return std::hypot(norm, value); });
}

// W for one contrast, from Student's t, or from the joint test if the other part is left free.
class JackknifeProfile final : public Profile {
 public:
  JackknifeProfile(double estimate, Wald wald, bool is_joint)
      : estimate_(estimate), wald_(wald), is_joint_(is_joint) {}

  [[nodiscard]] double estimate() const override { return estimate_; }
  [[nodiscard]] double standard_error() const override { return wald_.standard_error; }

  Point at(double value) override {
    const auto [error, df] = wald_;
    const double t = (value - estimate_) / error;
    if (is_joint_) {
      return {(df - 1) * std::log1p(t * t / df), 2 * (df - 1) * t / (df + t * t) / error};
    }
    const auto [statistic, slope] = t_on_one_df(t, df);
    return {statistic, slope / error};
  }

 private:
  double estimate_;
  Wald wald_;
  bool is_joint_;
};

// Gives each patient the arm of their cluster, and analyses the trial again.
class ClusterRelabelling final : public Relabelling {
 public:
  ClusterRelabelling(const ClusteredModel& model, IndependentFit fit)
      : model_(&model), fit_(fit), trial_(model.trial()) {}

  Test test(const Labels& treated) override {
    checkpoint();
    const auto& of_row = model_->clusters().of_row;
    for (std::size_t i = 0; i < of_row.size(); ++i) trial_.treated[i] = treated[of_row[i]] != 0;
    return ClusteredModel(model_->method(), trial_.view(), fit_).test();
  }

 private:
  const ClusteredModel* model_;
  IndependentFit fit_;
  Trial trial_;
};

// Gives each patient the weight of their cluster.
class WeightedClusters final : public WeightedTrial {
 public:
  WeightedClusters(const Clusters& clusters, std::unique_ptr<WeightedTrial> patients)
      : clusters_(&clusters), patients_(std::move(patients)) {}

  [[nodiscard]] std::size_t units() const override { return clusters_->size(); }
  [[nodiscard]] Draw estimate(std::span<const double> weights) const override {
    std::vector<double> by_row(clusters_->of_row.size());
    std::ranges::transform(clusters_->of_row, by_row.begin(),
                           [&](std::size_t cluster) { return weights[cluster]; });
    return patients_->estimate(by_row);
  }

 private:
  const Clusters* clusters_;
  std::unique_ptr<WeightedTrial> patients_;
};

}  // namespace

ClusteredModel::ClusteredModel(Method method, const TrialView& trial, IndependentFit fit)
    : Model(method, trial),
      fit_(fit),
      independent_(fit(trial)),
      clusters_(trial),
      labels_(clusters_.size()),
      largest_outcome_(largest_outcome(trial)),
      test_(independent_->test()) {
  for (std::size_t row = 0; row < trial.patients(); ++row) {
    labels_[clusters_.of_row[row]] = trial.treated[row] ? 1 : 0;
  }
  auto [factors, estimates, changes] = jackknife(*independent_, clusters_, fit);
  factors_ = std::move(factors);
  estimates_ = estimates;
  for (std::size_t c = 0; c < contrasts.size(); ++c) {
    const ContrastRow& row = contrasts.at(c);
    errors_.at(c) = find_errors(row, changes);
    // A ratio of means also fails if a mean is near 0, however many clusters there are.
    const bool is_ratio_of_means = row.is_ratio() && !row.is_binary();
    if (errors_.at(c).has_failed && !is_ratio_of_means) test_.status |= status::few_clusters;
  }
  if (errors(Contrast::log_odds_ratio).has_failed && has_profile(Contrast::atom_risk_diff)) {
    test_.odds_part = Contrast::atom_risk_diff;
  }
  constexpr double no_effect = 0;
  curve(Contrast::mean_diff, {&no_effect, 1}, {&test_.statistic_mean, 1});
  curve(test_.odds_part, {&no_effect, 1}, {&test_.statistic_odds, 1});
  joint_ = join_parts(*this, test_);
}

double ClusteredModel::correlation(Contrast contrast) const {
  const std::vector<double>& mean = errors(Contrast::mean_diff).shares;
  const std::vector<double>& other = errors(contrast).shares;
  if (mean.empty() || other.empty()) return not_a_number;
  return std::inner_product(mean.begin(), mean.end(), other.begin(), 0.0);
}

ClusteredModel::Errors ClusteredModel::find_errors(const ContrastRow& row,
                                                   const std::vector<Draw>& changes) const {
  // A contrast that the data cannot inform at all is no fault of the clusters.
  if (is_part_of_w(row.contrast) ? !independent_->has_profile(row.contrast)
                                 : std::isnan(estimate(row.contrast)))
    return {};

  std::vector<double> shares(changes.size());
  std::ranges::transform(changes, shares.begin(), [&](const Draw& change) {
    return change.at(static_cast<std::size_t>(row.contrast));
  });
  const double norm = norm_of(shares);
  const DesignFactors& design = factors(row.contrast);
  const double error = norm / std::sqrt(design.inflation());
  const double size = row.is_ratio() || row.is_binary() ? 1 : largest_outcome_;
  if (!(error > plain_error_ratio * size && error < infinity)) {
    const double independent_error = independent_->wald(row.contrast).standard_error;
    if (!(error > 0 && error < infinity) || error < least_error_ratio * independent_error) {
      // If each arm's clusters all have one risk, and the arms' risks differ, leaving the risks out
      // would hide that difference. Nothing then suggests that deaths cluster, unless the values
      // too show the clusters to be copies of each other.
      if (row.contrast == Contrast::atom_risk_diff && error < infinity && independent_error > 0 &&
          std::abs(estimate(row.contrast)) > least_error_ratio * independent_error &&
          !errors(Contrast::mean_diff).has_failed) {
        return {{independent_error, design.df()}, std::vector<double>(shares.size())};
      }
      // A score test needs no standard error, but it does need the degrees of freedom.
      return {{.df = row.is_risk() ? design.df() : infinity}, {}, independent_error > 0};
    }
  }
  for (double& share : shares) share /= norm;
  return {{error, design.df()}, std::move(shares)};
}

std::unique_ptr<Profile> ClusteredModel::profile(Contrast contrast) const {
  if (errors(contrast).shares.empty()) return nullptr;
  return std::make_unique<JackknifeProfile>(estimate(contrast), wald(contrast), false);
}

std::unique_ptr<Profile> ClusteredModel::projected_profile(Contrast contrast) const {
  if (errors(contrast).shares.empty() || !has_both_parts()) return profile(contrast);
  const Wald joint{wald(contrast).standard_error, joint_.df};
  return std::make_unique<JackknifeProfile>(estimate(contrast), joint, true);
}

void ClusteredModel::curve(Contrast contrast, std::span<const double> values,
                           std::span<double> statistics) const {
  if (errors(contrast).has_failed) {
    std::ranges::fill(statistics, not_a_number);
  } else {
    Model::curve(contrast, values, statistics);
  }
}

double ClusteredModel::standardised(Contrast contrast, double value) const {
  return (value - estimate(contrast)) / wald(contrast).standard_error;
}

void ClusteredModel::surface(std::span<const double> mean_diff,
                             std::span<const double> log_odds_ratio,
                             std::span<double> statistics) const {
  if (!has_region()) {
    Model::surface(mean_diff, log_odds_ratio, statistics);
    return;
  }
  auto cell = statistics.begin();
  for (const double mean : mean_diff) {
    checkpoint();
    for (const double odds : log_odds_ratio)
      *cell++ = joint_.statistic(standardised(Contrast::mean_diff, mean),
                                 standardised(Contrast::log_odds_ratio, odds));
  }
}

Boundary ClusteredModel::region(double level, std::size_t points) const {
  if (!has_region() || points < 2) {
    throw std::invalid_argument("a region needs both profiles and two points");
  }
  const double radius = std::sqrt(joint_.df * std::expm1(level / (joint_.df - 1)));
  const auto place = [&](Contrast contrast, double share) {
    return estimate(contrast) + radius * share * wald(contrast).standard_error;
  };
  Boundary ellipse;
  for (std::size_t i = 0; i < points; ++i) {
    const double angle =
        2 * pi * static_cast<double>(i % (points - 1)) / static_cast<double>(points - 1);
    const double x = std::cos(angle);
    const double y =
        joint_.correlation * x + std::sqrt(1 - square(joint_.correlation)) * std::sin(angle);
    ellipse.mean_diff.push_back(place(Contrast::mean_diff, x));
    ellipse.log_odds_ratio.push_back(place(Contrast::log_odds_ratio, y));
  }
  return ellipse;
}

DesignReport ClusteredModel::report() const {
  constexpr std::size_t fewest_clusters = 3;
  DesignReport report = independent_->report();
  const bool has_enough = clusters_.size() >= fewest_clusters && std::isfinite(factors_[0].df());
  if (report.refusal == Refusal::none && !has_enough) report.refusal = Refusal::too_few_clusters;
  return report;
}

std::unique_ptr<Relabelling> ClusteredModel::relabelling() const {
  return std::make_unique<ClusterRelabelling>(*this, fit_);
}

std::unique_ptr<WeightedTrial> ClusteredModel::weighted() const {
  return std::make_unique<WeightedClusters>(clusters_, independent_->weighted());
}

}  // namespace trunccomp
