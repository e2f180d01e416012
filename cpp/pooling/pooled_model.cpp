#include "pooling/pooled_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "clusters/joint_test.hpp"
#include "support/arithmetic.hpp"
#include "two_sample/fourfold_table.hpp"

namespace trunccomp {
namespace {

const Model& first_of(const std::vector<const Model*>& models) {
  if (models.size() < 2) throw std::invalid_argument("a pool needs at least two models");
  return *models.front();
}

// Without atoms, the risk difference has a variance of 0, and so no standard error of its own.
bool is_exact(const Model& model, Contrast contrast) {
  return contrast == Contrast::atom_risk_diff && table_of(model.trial()).atoms() == 0;
}

// A part whose jackknife failed counts too, since the risk difference may stand in for it.
bool informs(const Model& model, Contrast part) {
  constexpr double no_effect = 0;
  double statistic = 0;
  if (model.has_profile(part)) return true;
  model.curve(part, {&no_effect, 1}, {&statistic, 1});
  return statistic != 0;
}

}  // namespace

PooledModel::PooledModel(std::vector<const Model*> models)
    : Model(first_of(models)), models_(std::move(models)) {
  std::ranges::transform(contrasts, pooled_.begin(),
                         [&](const ContrastRow& row) { return pool(row.contrast); });
  // Wald's tests do not need the arms to overlap.
  for (const Model* model : models_) test_.status |= model->status() & ~status::no_overlap;
  test_parts();
}

PooledModel::Pooled PooledModel::pool(Contrast contrast) const {
  const auto m = static_cast<double>(models_.size());
  std::vector<double> estimates;
  estimates.reserve(models_.size());
  for (const Model* model : models_) estimates.push_back(model->estimate(contrast));
  const double first = estimates.front();
  if (!std::ranges::all_of(estimates, [](double value) { return std::isfinite(value); })) {
    // An empty cell gives an infinite estimate, which stands only if every data set has it.
    const bool agree = std::ranges::count(estimates, first) == std::ssize(estimates);
    const double df = is_clustered() ? models_.front()->wald(contrast).df : infinity;
    return agree ? Pooled{first, {infinity, df}} : Pooled{};
  }

  // Measuring from the first makes a contrast that no imputation changed vary by exactly 0.
  double shift = 0;
  for (const double value : estimates) shift += (value - first) / m;
  double between = 0;
  for (const double value : estimates) between = std::hypot(between, value - first - shift);
  between *= std::sqrt((1 + 1 / m) / (m - 1));

  double within = 0;
  double complete_df = 0;
  bool has_error = false;
  for (const Model* model : models_) {
    const Wald own = model->wald(contrast);
    has_error |= !std::isnan(own.standard_error);
    if (!is_exact(*model, contrast)) within = std::hypot(within, own.standard_error);
    complete_df += own.df / m;
  }
  within = has_error ? within / std::sqrt(m) : not_a_number;

  const double total = std::hypot(within, between);
  if (!(within > 0 && within < infinity)) {
    return {first + shift,
            {total,
             std::fmin(is_clustered() ? complete_df : infinity, between != 0 ? m - 1 : infinity)}};
  }
  const double r = square(between / within);
  double df = (m - 1) * square(1 + 1 / r);
  const double missing_information = 1 - (1 - 2 / (df + 3)) / (1 + r);
  if (is_small_sample() && std::isfinite(complete_df)) {
    // Barnard and Rubin (1999): never more degrees of freedom than complete data would have.
    df = 1 / (1 / df + (1 + r) * (complete_df + 3) / (complete_df * (complete_df + 1)));
  }
  return {first + shift, {total, df}, within, r, missing_information};
}

double PooledModel::own_statistic(Contrast contrast) const {
  const auto& [estimate, wald, within, increase, missing] = of(contrast);
  return within > 0 ? t_on_one_df(estimate / wald.standard_error, wald.df).statistic : not_a_number;
}

void PooledModel::test_parts() {
  // A part that no data set informs is left out, as it is in a single fit.
  std::vector<Contrast> parts;
  for (const Contrast part : parts_of_w) {
    const auto informs_part = [&](const Model* model) { return informs(*model, part); };
    if (std::ranges::none_of(models_, informs_part)) continue;
    parts.push_back(part);
    (part == Contrast::mean_diff ? test_.statistic_mean : test_.statistic_odds) =
        own_statistic(part);
  }
  test_.df = static_cast<int>(parts.size());

  if (const double of_risks = own_statistic(Contrast::atom_risk_diff);
      is_small_sample() && std::isnan(test_.statistic_odds) && !std::isnan(of_risks)) {
    test_.odds_part = Contrast::atom_risk_diff;
    test_.statistic_odds = of_risks;
  }
  // D1 assumes that both parts lack the same share of their information. The sum of the parts,
  // which a calibrated pool keeps, does not.
  if (is_clustered()) join_parts(*this, test_);
  if (std::isnan(test_.statistic())) {
    denominator_df_ = not_a_number;
  } else if (!is_small_sample() && !parts.empty()) {
    find_d1(parts);
  }
}

// The test D1 of Li, Raghunathan and Rubin (1991).
void PooledModel::find_d1(std::span<const Contrast> parts) {
  const auto k = static_cast<double>(parts.size());
  double r = 0;
  double squares = 0;
  for (const Contrast part : parts) {
    r += of(part).increase / k;
    squares += square(of(part).estimate / of(part).within);
  }
  test_.joint = squares / (k * (1 + r));
  const double t = k * static_cast<double>(models_.size() - 1);
  denominator_df_ =
      t > 4 ? 4 + (t - 4) * square(1 + (1 - 2 / t) / r) : t * (1 + 1 / k) * square(1 + 1 / r) / 2;
}

// Rubin's rules for the covariance of the two parts, in units of their pooled standard errors.
double PooledModel::correlation(Contrast contrast) const {
  const auto m = static_cast<double>(models_.size());
  double sum = 0;
  for (const Model* model : models_) {
    double within = model->correlation(contrast) / m;
    double between = (1 + 1 / m) / (m - 1);
    for (const Contrast part : {Contrast::mean_diff, contrast}) {
      within *= model->wald(part).standard_error / wald(part).standard_error;
      between *= (model->estimate(part) - estimate(part)) / wald(part).standard_error;
    }
    sum += between + (is_exact(*model, contrast) ? 0 : within);
  }
  return sum;
}

Tail PooledModel::tail(const Test& test) const {
  if (is_small_sample() || test.df == 0) return Model::tail(test);
  return f_tail(test.statistic(), test.df, denominator_df_);
}

ArmMeans PooledModel::means(Measure measure) const {
  ArmMeans sum{0, 0, 0};
  for (const Model* model : models_) {
    const ArmMeans own = model->means(measure);
    sum = {sum.control + own.control, sum.treated + own.treated, sum.difference + own.difference};
  }
  const auto m = static_cast<double>(models_.size());
  return {sum.control / m, sum.treated / m, sum.difference / m};
}

}  // namespace trunccomp
