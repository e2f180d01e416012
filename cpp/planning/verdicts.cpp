#include "planning/rejections.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>
#include <valarray>

#include "models/factory.hpp"
#include "permutation/permutation.hpp"
#include "planning/wilcoxon.hpp"
#include "support/interrupt.hpp"
#include "two_sample/combined.hpp"
#include "two_sample/joint_test.hpp"
#include "two_sample/odds_memo.hpp"

namespace trunccomp {
namespace {

// Enough of each arm's values to place the quartiles roughly.
constexpr std::size_t typical_values = 64;

struct Verdict {
  bool rejects = false;
  Status status = status::ok;
};

// Steps through one arm of a block's trials.
class ArmReader {
 public:
  ArmReader(const ArmDraws& draws, std::size_t trials) : draws_(draws) {
    std::size_t total = 0;
    bool fits = draws.counts.size() == trials && draws.patients >= 2;
    for (const std::int64_t count : draws.counts) {
      fits = fits && count >= 0 && std::cmp_less_equal(count, draws.patients);
      total += static_cast<std::size_t>(count);
    }
    if (!fits || total != draws.values.size()) {
      throw std::invalid_argument("the counts of a block do not fit its values");
    }
  }

  void next(double atom) {
    const auto count = static_cast<std::size_t>(draws_.counts.front());
    const auto load = [&](Sample& sample, NanPolicy policy) {
      sample.load({draws_.values.data(), count}, atom, policy);
      sample.add_atoms(draws_.patients - count);
    };
    load(sample_, NanPolicy::lost);
    if (sample_.lost() > 0) load(without_lost_, NanPolicy::omit);
    draws_.counts = draws_.counts.subspan(1);
    draws_.values = draws_.values.subspan(count);
  }

  // The joint tests keep the lost survivors, and the others leave them out.
  [[nodiscard]] const Sample& sample(PlannedTest planned) const {
    const bool drops_lost = planned == PlannedTest::wilcoxon || planned == PlannedTest::t;
    return drops_lost && sample_.lost() > 0 ? without_lost_ : sample_;
  }

 private:
  ArmDraws draws_;
  Sample sample_;
  Sample without_lost_;
};

Buckets buckets_for(const ArmDraws& control, const ArmDraws& treated) {
  std::vector<double> typical;
  for (const auto values : {control.values, treated.values}) {
    for (const double value : values.first(std::min(values.size(), typical_values))) {
      if (std::isfinite(value)) typical.push_back(value);
    }
  }
  const std::size_t trials = std::max<std::size_t>(control.counts.size(), 1);
  return {std::move(typical), (control.values.size() + treated.values.size()) / trials};
}

// Decides one trial at a time.
class Referee {
 public:
  Referee(const RejectionRule& rule, double atom, Buckets buckets)
      : rule_(rule), atom_(atom), wilcoxon_(buckets, atom, rule.normal) {}

  Verdict decide(PlannedTest planned, const Sample& control, const Sample& treated,
                 std::uint64_t seed) {
    if (control.missing() || treated.missing()) return {false, status::missing};
    switch (planned) {
      case PlannedTest::splrt:
        return by_chi_square(test(Method::splrt, control, treated, odds_.test(control, treated)));
      case PlannedTest::lrt:
        return by_chi_square(test(Method::lrt, control, treated, odds_.test(control, treated)));
      case PlannedTest::wilcoxon:
        return by_ranks(control, treated);
      case PlannedTest::t:
        return by_welch(control, treated);
      case PlannedTest::splrt_permutation:
        return by_permutation(control, treated, seed);
    }
    throw std::invalid_argument("unknown test");
  }

  std::vector<CloseCall> take_close_calls() { return std::move(close_calls_); }

 private:
  // A statistic that did not converge is NaN, and does not reject.
  [[nodiscard]] Verdict by_chi_square(const Test& result) const {
    if (result.df == 0) return {false, result.status};
    return {result.statistic() >= rule_.chi_square[result.df == 1 ? 0 : 1], result.status};
  }

  Verdict by_ranks(const Sample& control, const Sample& treated) {
    const std::optional<bool> rejects =
        wilcoxon_.rejects({control.values(), control.atoms()}, {treated.values(), treated.atoms()});
    return {rejects.value_or(false), rejects ? status::ok : status::few_observed};
  }

  Verdict by_welch(const Sample& control, const Sample& treated) {
    // Losses can leave an arm a single patient, who gives no variance and so no test.
    if (control.patients() < 2 || treated.patients() < 2) return {false, status::few_observed};
    const double signed_difference = combined_diff(control, treated, atom_);
    const double difference = std::abs(signed_difference);
    const Wald wald = welch(control, treated, atom_);
    // Neither arm varies. As in SciPy, t is infinite if they differ, and undefined if not.
    if (std::isnan(wald.standard_error)) return {difference > 0, status::few_observed};
    const double statistic = difference / wald.standard_error;
    if (statistic > rule_.t.high) return {true};
    if (statistic >= rule_.t.low) {
      close_calls_.push_back({signed_difference / wald.standard_error, wald.df});
    }
    return {false};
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
    return {permutation_rejects(*model, rule_.resamples, rule_.alpha, seed), flags};
  }

  RejectionRule rule_;
  double atom_;
  OddsMemo odds_;
  Wilcoxon wilcoxon_;
  std::vector<CloseCall> close_calls_;
  std::vector<double> outcomes_;
};

}  // namespace

Rejections tally_rejections(std::span<const PlannedTest> tests, const ArmDraws& control,
                            const ArmDraws& treated, double atom, const RejectionRule& rule,
                            std::uint64_t first_seed) {
  const std::size_t trials = control.counts.size();
  ArmReader controls(control, trials);
  ArmReader treateds(treated, trials);
  Referee referee(rule, atom, buckets_for(control, treated));
  std::vector<Tally> tallies(tests.size());
  // A block is a few milliseconds' work or a single trial, and permutations have their own checks.
  checkpoint();
  for (std::size_t trial = 0; trial < trials; ++trial) {
    controls.next(atom);
    treateds.next(atom);
    for (std::size_t i = 0; i < tests.size(); ++i) {
      const Sample& x = controls.sample(tests[i]);
      const Sample& y = treateds.sample(tests[i]);
      const Verdict verdict = referee.decide(tests[i], x, y, first_seed + trial);
      if (verdict.rejects) {
        const double difference = combined_diff(x, y, atom);
        ++tallies[i].rejected;
        tallies[i].lower += static_cast<int>(difference < 0);
        tallies[i].higher += static_cast<int>(difference > 0);
      }
      tallies[i].flagged += static_cast<int>(verdict.status != status::ok);
      tallies[i].status |= verdict.status;
    }
  }
  return {std::move(tallies), referee.take_close_calls()};
}

}  // namespace trunccomp
