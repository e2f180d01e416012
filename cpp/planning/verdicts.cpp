#include "planning/verdicts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <valarray>

#include "batch/trial_loop.hpp"
#include "models/factory.hpp"
#include "permutation/permutation.hpp"
#include "planning/wilcoxon.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/contrasts.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

// Enough of each arm's values to place the quartiles roughly.
constexpr std::size_t typical_values = 64;

// A resample of the permutation test costs about this much, in tests of the same trial.
constexpr double effort_per_resample = 0.3;

struct Verdict {
  bool rejects = false;
  Status status = status::ok;
};

// A statistic that did not converge is NaN, and does not reject.
Verdict by_chi_squared(const Test& test, const Level& level) {
  return {test.df > 0 && test.statistic() >= level.chi_squared(test.df), test.status};
}

Verdict by_model(const FittedTrial& trial, const Level& level) {
  if (trial.calibrated == nullptr) return by_chi_squared(trial.model->test(), level);
  const Reach reach =
      trial.calibrated->reaches({infinity, level.chi_squared(1), level.chi_squared(2)});
  const Status failure = reach == Reach::not_converged ? status::not_converged : status::ok;
  return {reach == Reach::reached, static_cast<Status>(trial.model->plain().status() | failure)};
}

// `estimate` gives a contrast's, on the scale where 0 is no effect.
template <class Estimate>
bool favours_treatment(const VerdictRequest& request, const Estimate& estimate) {
  return std::ranges::all_of(request.favouring, [&](Contrast contrast) {
    const ContrastRow& row = row_of(contrast);
    const int of_binary = row.is_risk() ? -1 : 1;
    return estimate(contrast) * (row.is_binary() ? of_binary : request.better_side) > 0;
  });
}

Buckets buckets_for(const Group& group) {
  std::vector<double> typical;
  std::size_t values = 0;
  for (const auto arms : {group.controls, group.treated}) {
    const std::size_t enough = typical.size() + typical_values;
    for (const Sample& arm : arms) {
      const auto own = arm.values().first(std::min(arm.observed(), enough - typical.size()));
      typical.insert(typical.end(), own.begin(), own.end());
      values += arm.observed();
    }
  }
  return {std::move(typical), values / group.size()};
}

// Decides trials that are two samples each.
class Referee {
 public:
  Referee(const Batch& batch, const VerdictRequest& request, const Level& level,
          const VerdictTable& table)
      : request_(&request),
        level_(level),
        table_(table),
        trials_(batch.trials),
        atom_(batch.source->atom()) {}

  void operator()(const Group& group) {
    for (std::size_t row = 0; row < request_->tests.size(); ++row) {
      const PlannedTest planned = request_->tests[row];
      if (planned == PlannedTest::splrt) test_jointly(Method::splrt, group);
      if (planned == PlannedTest::lrt) test_jointly(Method::lrt, group);
      if (planned == PlannedTest::wilcoxon && !wilcoxon_) {
        wilcoxon_.emplace(buckets_for(group), atom_, level_.t(infinity));
      }
      const bool drops_lost = planned == PlannedTest::wilcoxon || planned == PlannedTest::t;
      for (std::size_t i = 0; i < group.size(); ++i) {
        const Sample& control = drops_lost ? without_lost(group.controls[i], 0) : group.controls[i];
        const Sample& treated = drops_lost ? without_lost(group.treated[i], 1) : group.treated[i];
        const bool is_missing = control.missing() || treated.missing();
        const Verdict verdict = is_missing ? Verdict{false, status::missing}
                                           : decide(planned, control, treated, group.first, i);
        const std::size_t cell = row * trials_ + group.first + i;
        table_.rejected[cell] = verdict.rejects;
        table_.statuses[cell] = verdict.status;
        table_.combined_diff[cell] =
            is_missing ? not_a_number : combined_diff(control, treated, atom_);
        table_.favours_treatment[cell] =
            !is_missing && favours_treatment(*request_, [&](Contrast contrast) {
              const ContrastRow& own = row_of(contrast);
              return own.compare(arm_means(own.measure, control, treated, atom_));
            });
      }
    }
  }

 private:
  void test_jointly(Method method, const Group& group) {
    std::array<Query, full_group> queries{};
    for (std::size_t i = 0; i < group.size(); ++i) {
      queries.at(i) = {&group.controls[i], &group.treated[i], 0};
      joint_.at(i) = odds_.test(group.controls[i], group.treated[i]).test;
    }
    add_mean_parts(method, {queries.data(), group.size()}, joint_);
  }

  const Sample& without_lost(const Sample& arm, std::size_t side) {
    // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): the group owns the arm.
    if (arm.lost() == 0) return arm;
    Sample& known = known_->at(side);
    known.load({arm.values().data(), arm.observed()}, no_atom);
    known.add_atoms(arm.atoms());
    return known;
  }

  // The trial is the ith of the group that starts at `first`.
  Verdict decide(PlannedTest planned, const Sample& control, const Sample& treated,
                 std::size_t first, std::size_t i) {
    switch (planned) {
      case PlannedTest::splrt:
      case PlannedTest::lrt:
        return by_chi_squared(joint_.at(i), level_);
      case PlannedTest::wilcoxon:
        return by_ranks(control, treated);
      case PlannedTest::t:
        return by_welch(control, treated);
      case PlannedTest::splrt_permutation:
        return by_permutation(control, treated, request_->first_seed + first + i);
    }
    throw std::invalid_argument("unknown test");
  }

  Verdict by_ranks(const Sample& control, const Sample& treated) {
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): it is made before the first trial.
    const std::optional<bool> rejects = wilcoxon_->rejects({control.values(), control.atoms()},
                                                           {treated.values(), treated.atoms()});
    return {rejects.value_or(false), rejects ? status::ok : status::few_observed};
  }

  Verdict by_welch(const Sample& control, const Sample& treated) {
    // Losses can leave an arm a single patient, who gives no variance and so no test.
    if (control.patients() < 2 || treated.patients() < 2) return {false, status::few_observed};
    const double difference = std::abs(combined_diff(control, treated, atom_));
    const Wald wald = welch(control, treated, atom_);
    // Neither arm varies. As in SciPy, t is infinite if they differ, and undefined if not.
    if (std::isnan(wald.standard_error)) return {difference > 0, status::few_observed};

    // The critical value falls as the degrees of freedom rise, so only a t between two bounds
    // needs its p-value.
    if (wald.df < fewest_df_) {
      fewest_df_ = std::max(1.0, std::floor(wald.df / 2));
      surely_significant_ = level_.t(fewest_df_);
    }
    const double t = difference / wald.standard_error;
    if (t * t < level_.chi_squared(1)) return {false};
    return {t > surely_significant_ || t_tail(t, wald.df).pvalue <= request_->alpha};
  }

  Verdict by_permutation(const Sample& control, const Sample& treated, std::uint64_t seed) {
    outcomes_.clear();
    const std::size_t patients = control.patients() + treated.patients();
    std::valarray<bool> observed(patients);
    std::valarray<bool> is_treated(patients);
    std::valarray<bool> lost(patients);
    for (const Sample* arm : {&control, &treated}) {
      std::fill_n(&observed[outcomes_.size()], arm->survivors(), true);
      std::fill_n(&lost[outcomes_.size()] + arm->observed(), arm->lost(), true);
      std::fill_n(&is_treated[outcomes_.size()], arm->patients(), arm == &treated);
      outcomes_.insert(outcomes_.end(), arm->values().begin(), arm->values().end());
      outcomes_.resize(outcomes_.size() + arm->lost() + arm->atoms(), atom_);
    }
    const auto model = make_model(Method::splrt, {outcomes_,
                                                  {&observed[0], patients},
                                                  {&is_treated[0], patients},
                                                  {},
                                                  atom_,
                                                  {&lost[0], patients}});
    const Status flags = model->test().status;
    if ((flags & status::not_converged) != 0) return {false, flags};
    return {permutation_rejects(*model, request_->resamples, request_->alpha, seed), flags};
  }

  const VerdictRequest* request_;
  Level level_;
  VerdictTable table_;
  std::size_t trials_;
  double atom_;
  OddsMemo odds_;
  std::array<Test, full_group> joint_;
  std::optional<Wilcoxon> wilcoxon_;
  double fewest_df_ = infinity;
  double surely_significant_ = infinity;
  // They are shared only because a std::function must be able to copy its worker.
  std::shared_ptr<std::array<Sample, 2>> known_ = std::make_shared<std::array<Sample, 2>>();
  std::vector<double> outcomes_;
};

}  // namespace

void verdict_batch(const Batch& batch, const VerdictRequest& request, const VerdictTable& table) {
  const PlannedTest own = batch.method == Method::lrt ? PlannedTest::lrt : PlannedTest::splrt;
  if (request.tests.empty() || (batch.needs_models() && request.tests != std::vector{own})) {
    throw std::invalid_argument("verdicts need a test, and with models only the batch's own");
  }
  const Level level = Level::beyond(request.alpha);
  const auto of_model = [&](std::size_t index, const FittedTrial& trial) {
    const Verdict verdict = by_model(trial, level);
    table.rejected[index] = verdict.rejects;
    table.statuses[index] = verdict.status;
    table.combined_diff[index] = trial.model->estimate(Contrast::combined_diff);
    table.favours_treatment[index] = favours_treatment(
        request, [&](Contrast contrast) { return trial.model->estimate(contrast); });
  };
  const bool permutes = std::ranges::count(request.tests, PlannedTest::splrt_permutation) > 0;
  const double effort =
      static_cast<double>(request.tests.size()) +
      (permutes ? effort_per_resample * static_cast<double>(request.resamples) : 0);
  const auto of_samples = [&] { return Referee(batch, request, level, table); };
  for_each_trial(batch, {[&] { return of_model; }, 1, of_samples, effort}, table.statuses);
}

}  // namespace trunccomp
