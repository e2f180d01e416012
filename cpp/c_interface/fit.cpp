// A trunccomp_fit, and the questions that it answers.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <valarray>
#include <vector>

#include "answers/joint.hpp"
#include "answers/one_contrast.hpp"
#include "batch/trial_source.hpp"
#include "c_interface/calls.hpp"
#include "c_interface/words.hpp"
#include "calibration/calibrated_model.hpp"
#include "inference/model_terms.hpp"
#include "models/factory.hpp"

struct trunccomp_fit {
  std::shared_ptr<const trunccomp::Model> plain;
  std::vector<std::int64_t> strata;
  // Declared last, so that it is destroyed before the model that it wraps.
  std::unique_ptr<const trunccomp::CalibratedModel> calibrated{};

  [[nodiscard]] const trunccomp::Model& model() const { return calibrated ? *calibrated : *plain; }
};

namespace trunccomp::c {
namespace {

static_assert(TRUNCCOMP_LOG_COMBINED_RATIO + 1 == contrasts.size() &&
              TRUNCCOMP_ATOM_RISK_DIFF == static_cast<int>(Contrast::atom_risk_diff) &&
              TRUNCCOMP_WALD == static_cast<int>(Kind::wald) &&
              TRUNCCOMP_SCORE == static_cast<int>(Kind::score));

bool flag_at(const std::int32_t* flags, std::size_t row) {
  require(flags == nullptr || flags[row] == 0 || flags[row] == 1,
          "Each patient's arm, death and loss must be 0 or 1, and none may be missing.");
  return flags != nullptr && flags[row] == 1;
}

std::vector<std::int64_t> codes_of(const std::int32_t* given, std::size_t rows, const char* group) {
  if (given == nullptr) return {};
  std::vector<std::int64_t> codes(given, given + rows);
  compact_codes(codes, group);
  return codes;
}

// Checks all that a `TrialView` promises.
Trial checked_trial(const trunccomp_trial& given) {
  const std::size_t rows = checked_count(given.patients, 1, "A trial needs at least one patient.");
  require(given.outcome != nullptr && given.treated != nullptr,
          "The outcomes or the arms are a null pointer.");
  require(given.columns >= 0 && given.columns < std::int64_t{most_model_columns} - 1,
          "A model may have from 0 to 998 columns of covariates.");
  require((given.columns > 0) == (given.covariates != nullptr),
          "Give both the covariates and the number of their columns, or neither.");
  const std::size_t cells = checked_product(rows, static_cast<std::size_t>(given.columns));
  Trial trial(TrialView{});
  trial.has_atom = !std::isnan(checked_atom(given.atom));
  trial.atom = atom_value(given.atom);
  trial.outcome.assign(given.outcome, given.outcome + rows);
  trial.covariates.assign(given.covariates, given.covariates + cells);
  trial.cluster = codes_of(given.cluster, rows, "cluster");
  // libstdc++'s valarray::resize frees its memory twice if the new allocation fails.
  for (auto* flags : {&trial.observed, &trial.treated, &trial.lost})
    *flags = std::valarray<bool>(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    const bool is_lost = trial.lost[row] = flag_at(given.lost, row);
    const bool has_died = given.died != nullptr ? flag_at(given.died, row)
                                                : !is_lost && given.outcome[row] == given.atom;
    require(!(has_died && is_lost), "A patient cannot both have died and be a lost survivor.");
    require(!has_died || trial.has_atom, "Patients who died need an atom, such as 0.");
    trial.treated[row] = flag_at(given.treated, row);
    trial.observed[row] = !has_died;
    if (has_died || is_lost) trial.outcome[row] = has_died ? trial.atom : not_a_number;
    require(is_lost || !std::isnan(trial.outcome[row]),
            "An outcome is missing. Mark that patient as dead or as a lost survivor, or leave them "
            "out.");
    require(is_lost || std::abs(trial.outcome[row]) <= largest_outcome,
            "Each outcome must be finite, and of size at most 1e290.");
  }
  if (!trial.lost.max()) trial.lost = std::valarray<bool>();
  require(trial.treated.min() != trial.treated.max(), "Each arm needs at least one patient.");
  require(std::ranges::all_of(trial.covariates, [](double x) { return std::isfinite(x); }),
          "A covariate is missing or infinite. Fill it in, or leave that patient out.");
  return trial;
}

const Model& model_of(const trunccomp_fit* fit) {
  require(fit != nullptr, "The fit is a null pointer.");
  return fit->model();
}

Contrast checked_contrast(int contrast) {
  require(contrast >= 0 && contrast < std::ssize(contrasts), "There is no such contrast.");
  return static_cast<Contrast>(contrast);
}

std::optional<Kind> checked_kind(int kind) {
  require(kind >= TRUNCCOMP_DEFAULT_KIND && kind <= TRUNCCOMP_SCORE,
          "There is no such kind of interval.");
  return kind < 0 ? std::nullopt : std::optional(static_cast<Kind>(kind));
}

void require_resolution(const trunccomp_fit& fit, const Level& level, int df) {
  if (fit.calibrated && fit.calibrated->assignments() > 0 && !fit.calibrated->is_exhaustive()) {
    c::require_resolution(fit.calibrated->assignments(), level, df);
  }
}

int flags_explained(Status flags) {
  explain_flags(flags);
  return flags;
}

}  // namespace
}  // namespace trunccomp::c

using namespace trunccomp;
using namespace trunccomp::c;

int trunccomp_fit_new(const trunccomp_trial* trial, int method, trunccomp_fit** fit) {
  return guarded([&] {
    require(fit != nullptr, "The place for the fit is a null pointer.");
    *fit = nullptr;
    const trunccomp_trial given = checked_struct(trial);
    const Trial data = checked_trial(given);
    auto made = std::make_unique<trunccomp_fit>();
    made->strata = codes_of(given.strata, data.outcome.size(), "stratum");
    made->plain = make_model(checked_method(method), data.view());
    explain_design(made->plain->report());
    if (given.died == nullptr) {
      Sample all;
      all.load({data.outcome.data(), data.outcome.size()}, given.atom, NanPolicy::omit);
      explain_near_atom(near_atom(all, Sample(), given.atom));
    }
    const int flags = flags_explained(status_of(*made->plain));
    *fit = made.release();
    return flags;
  });
}

int trunccomp_fit_calibrate(const trunccomp_fit* fit, int64_t n_resamples, uint64_t seed,
                            int workers, trunccomp_fit** calibrated) {
  return guarded([&] {
    require(calibrated != nullptr, "The place for the calibrated fit is a null pointer.");
    *calibrated = nullptr;
    const Model& plain = model_of(fit).plain();
    const PermutationPlan plan{fit->strata, checked_resamples(n_resamples), seed};
    const std::size_t threads = checked_workers(workers);
    auto made = std::make_unique<trunccomp_fit>();
    made->plain = fit->plain;
    made->strata = fit->strata;
    // The jackknife already suits few clusters, so calibration leaves it as it is.
    if (!plain.is_clustered())
      made->calibrated = std::make_unique<CalibratedModel>(plain, plan, threads);
    const int flags = flags_explained(status_of(made->model()));
    *calibrated = made.release();
    return flags;
  });
}

void trunccomp_fit_free(trunccomp_fit* fit) { delete fit; }

int trunccomp_fit_joint_test(const trunccomp_fit* fit, double mean_diff, double log_odds_ratio,
                             trunccomp_joint* out) {
  return guarded([&] {
    require(out != nullptr, "An output is a null pointer.");
    constexpr double nan = not_a_number;
    *out = {nan, nan, nan, nan, nan, nan, nan, nan, nan, nan};
    const Model& model = model_of(fit);
    const Null null = checked_null(mean_diff, log_odds_ratio);
    const CalibratedTest found = fit->calibrated ? fit->calibrated->counted_test(null)
                                                 : CalibratedTest{test_at(model, null), {}};
    const Test& test = found.test;
    const Tail tail = model.tail(test);
    const auto [closed_mean, closed_odds] = closed_test_of(test, tail.pvalue).adjusted;
    const Reasons reasons = fit->calibrated ? reasons_of(found.count) : 0;
    const bool is_bound = (reasons & bit_of(Reason::pvalue_is_bound)) != 0;
    for (const Reason reason : {Reason::assignments_not_converged, Reason::one_assignment}) {
      if ((reasons & bit_of(reason)) != 0) explain_reason(reason, status::ok);
    }
    *out = {
        test.statistic(),       tail.pvalue,         tail.log_pvalue, static_cast<double>(test.df),
        test.statistic_mean,    test.statistic_odds, closed_mean,     closed_odds,
        found.standard_error(), is_bound ? 1.0 : 0.0};
    return flags_explained(test.status & ~(model.trial().has_atom ? status::ok : status::no_atoms));
  });
}

int trunccomp_fit_estimate(const trunccomp_fit* fit, int contrast, double out[3]) {
  return guarded([&] {
    clear(out, 3);
    const Model& model = model_of(fit);
    const Contrast which = checked_contrast(contrast);
    const int flags = explain_reason(why_no_error(model, which), status_of(model));
    const Wald wald = model.wald(which);
    std::ranges::copy(std::array{model.estimate(which), wald.standard_error, wald.df}, out);
    return flags;
  });
}

int trunccomp_fit_interval(const trunccomp_fit* fit, int contrast, int kind,
                           double confidence_level, double out[3]) {
  return guarded([&] {
    clear(out, 3);
    const Model& model = model_of(fit);
    const Contrast which = checked_contrast(contrast);
    const Level level = checked_level(confidence_level);
    const Kind chosen = checked_kind(kind).value_or(default_kind(model, which, level));
    explain_reason(refusal(model, which, chosen), status::ok);
    if (chosen == Kind::profile || chosen == Kind::projected) {
      require_resolution(*fit, level, chosen == Kind::profile ? 1 : 2);
    }
    const IntervalAnswer answer = interval_of(model, which, level, checked_kind(kind));
    const int flags = explain_reason(answer.reason, status_of(model));
    std::ranges::copy(
        std::array{answer.ends.low, answer.ends.high, static_cast<double>(answer.kind)}, out);
    return flags;
  });
}

int trunccomp_fit_test(const trunccomp_fit* fit, int contrast, int kind, double null_value,
                       int side, double out[3]) {
  return guarded([&] {
    clear(out, 3);
    const Model& model = model_of(fit);
    const Contrast which = checked_contrast(contrast);
    require(side >= -1 && side <= 1, "The side must be -1, 0 or 1.");
    require(which != Contrast::atom_risk_diff || !(std::abs(null_value) >= 1),
            "A difference of risks lies between -1 and 1. For 5 percentage points, give 0.05.");
    const TestAnswer answer =
        test_of(model, which, checked_null(null_value, 0).mean_diff, side, checked_kind(kind));
    const int flags = explain_reason(answer.reason, status_of(model));
    std::ranges::copy(std::array{answer.statistic, answer.pvalue, static_cast<double>(answer.kind)},
                      out);
    return flags;
  });
}

int trunccomp_fit_profile(const trunccomp_fit* fit, int contrast, int64_t count,
                          const double* values, double* statistics) {
  return guarded([&] {
    const std::size_t size = checked_count(count, 1, "A profile needs at least one value.");
    require(values != nullptr, "The values are a null pointer.");
    // The copy lets a caller write the statistics over the values.
    const std::vector<double> copy(values, values + size);
    clear(statistics, size);
    const Model& model = model_of(fit);
    const Reason reason = profile_of(model, checked_contrast(contrast), copy, {statistics, size});
    return explain_reason(reason, status_of(model));
  });
}

int trunccomp_fit_region(const trunccomp_fit* fit, double confidence_level, int64_t points,
                         double* mean_diff, double* log_odds_ratio) {
  return guarded([&] {
    const std::size_t size = checked_count(points, 4, "A region needs at least 4 points.");
    clear(mean_diff, size);
    clear(log_odds_ratio, size);
    const Model& model = model_of(fit);
    const Level level = checked_level(confidence_level);
    require_resolution(*fit, level, 2);
    const Reason reason = region_of(model, level, {mean_diff, size}, {log_odds_ratio, size});
    return explain_reason(reason, status_of(model));
  });
}

int trunccomp_fit_surface(const trunccomp_fit* fit, int64_t rows, const double* mean_diff,
                          int64_t columns, const double* log_odds_ratio, double* statistics) {
  return guarded([&] {
    constexpr const char* too_few = "Each axis of a surface needs at least one value.";
    const std::size_t height = checked_count(rows, 1, too_few);
    const std::size_t width = checked_count(columns, 1, too_few);
    const std::size_t cells = checked_product(height, width);
    clear(statistics, cells);
    require(mean_diff != nullptr && log_odds_ratio != nullptr, "An axis is a null pointer.");
    const Model& model = model_of(fit);
    explain_reason(refusal(model, Contrast::log_odds_ratio, Kind::wald), status::ok);
    const Reason reason =
        surface_of(model, {mean_diff, height}, {log_odds_ratio, width}, {statistics, cells});
    return explain_reason(reason, status_of(model));
  });
}
