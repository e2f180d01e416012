#include "planning/tally.hpp"

#include <algorithm>
#include <cstddef>
#include <stdexcept>
#include <valarray>

namespace trunccomp {
namespace {

// No calibration can reach this level, so asking for it gives the estimates without permutations.
constexpr double unreachable_level = 1e-300;

// For each test, a mark for each trial.
using Marks = std::vector<std::valarray<bool>>;

// One test's verdict on one trial, as a `VerdictTable` has it.
struct Finding {
  bool rejects = false;
  bool favours_treatment = false;
  bool is_lower = false;
  Status flags = status::ok;
};
using Findings = std::vector<std::vector<Finding>>;

bool is_own(const TestAtLook& planned) { return !planned.own_pvalues.empty(); }

class Tallier {
 public:
  Tallier(const SimulatedBlock& block, const TallyRequest& request)
      : block_(&block),
        request_(&request),
        tests_(request.looks.back().tests.size()),
        trials_(block.trials()) {}

  [[nodiscard]] std::vector<TestTally> tally() const {
    std::vector<TestTally> tallies(tests_);
    Marks running(tests_, std::valarray<bool>(true, trials_));
    if (request_->counts_only_successes) count_sure_successes(running, tallies);
    std::vector flags(tests_, std::vector<Status>(trials_, status::ok));
    for (const PlannedLook& look : request_->looks) {
      const Findings found = findings(look, running);
      for (std::size_t row = 0; row < tests_; ++row) {
        TestTally& tally = tallies[row];
        const std::int64_t before = tally.rejected;
        for (std::size_t i = 0; i < trials_; ++i) {
          if (!running[row][i]) continue;
          const Finding& finding = found[row][i];
          flags[row][i] |= finding.flags;
          if (!finding.rejects) continue;
          running[row][i] = false;
          ++tally.rejected;
          tally.successes += finding.favours_treatment ? 1 : 0;
          tally.lower += finding.is_lower ? 1 : 0;
        }
        if (&look != &request_->looks.back()) tally.stopped.push_back(tally.rejected - before);
      }
    }
    for (std::size_t row = 0; row < tests_; ++row) {
      for (const Status own : flags[row]) {
        tallies[row].flagged += own != status::ok ? 1 : 0;
        tallies[row].flags |= own;
      }
      tallies[row].zero_or_one = count_zero_or_one(row);
    }
    return tallies;
  }

 private:
  // A trial that rejects at the end, and favours the treatment at every look, is a success wherever
  // it stops. That is soon known, as the final level needs the fewest resamples.
  void count_sure_successes(Marks& running, std::vector<TestTally>& tallies) const {
    const PlannedLook& last = request_->looks.back();
    Marks sure = running;
    for (const PlannedLook& look : request_->looks) {
      const bool is_last = &look == &last;
      const Findings found =
          findings({look.seen, is_last ? last.level : unreachable_level, last.tests}, sure);
      for (std::size_t row = 0; row < tests_; ++row) {
        for (std::size_t i = 0; i < trials_; ++i) {
          const Finding& finding = found[row][i];
          if (!finding.favours_treatment || (is_last && !finding.rejects)) sure[row][i] = false;
        }
      }
    }
    for (std::size_t row = 0; row < tests_; ++row) {
      running[row] = !sure[row];
      tallies[row].successes = std::count(std::begin(sure[row]), std::end(sure[row]), true);
    }
  }

  [[nodiscard]] std::int64_t count_zero_or_one(std::size_t row) const {
    if (!is_own(request_->looks.back().tests[row])) return 0;
    std::int64_t count = 0;
    for (std::size_t i = 0; i < trials_; ++i) {
      const auto is_zero_or_one = [&](const PlannedLook& look) {
        const double pvalue = look.tests[row].own_pvalues[i];
        return pvalue == 0 || pvalue == 1;
      };
      count += std::ranges::all_of(request_->looks, is_zero_or_one) ? 1 : 0;
    }
    return count;
  }

  // A joint test that adjusts or calibrates is a batch of its own, of the trials that it still
  // wants. All other tests share one batch.
  [[nodiscard]] Findings findings(const PlannedLook& look, const Marks& wanted) const {
    Findings found(tests_);
    std::vector<std::size_t> others;
    for (std::size_t row = 0; row < tests_; ++row) {
      const TestAtLook& planned = look.tests[row];
      const bool is_joint = planned.test == PlannedTest::splrt || planned.test == PlannedTest::lrt;
      if (is_own(planned) || !is_joint || !(planned.resampling || request_->adjusts)) {
        others.push_back(row);
        continue;
      }
      std::span<const bool> marks(&wanted[row][0], trials_);
      if (std::ranges::count(marks, false) == 0) marks = {};
      const Batch batch{.trials = trials_,
                        .source = simulated_trials(*block_, look.seen, true, marks),
                        .method = planned.test == PlannedTest::lrt ? Method::lrt : Method::splrt,
                        .resampling = planned.resampling};
      ask(batch, look, {row}, found);
    }
    if (!others.empty()) {
      const Batch batch{.trials = trials_,
                        .source = simulated_trials(*block_, look.seen, false, {})};
      ask(batch, look, others, found);
    }
    return found;
  }

  // Fills in these rows of `found`.
  void ask(const Batch& batch, const PlannedLook& look, const std::vector<std::size_t>& rows,
           Findings& found) const {
    VerdictRequest request{.tests = {},
                           .alpha = look.level,
                           .resamples = request_->resamples,
                           .first_seed = block_->first_seed,
                           .favouring = request_->favouring,
                           .better_side = request_->better_side};
    for (const std::size_t row : rows) {
      // A user's own test needs only the estimates, which the normal model gives soonest.
      request.tests.push_back(is_own(look.tests[row]) ? PlannedTest::lrt : look.tests[row].test);
    }
    const std::size_t cells = rows.size() * trials_;
    std::valarray<bool> rejected(cells);
    std::valarray<bool> favours(cells);
    std::vector<Status> statuses(cells);
    std::vector<double> differences(cells);
    verdict_batch(batch, request, {&rejected[0], statuses.data(), differences.data(), &favours[0]});

    std::size_t cell = 0;
    for (const std::size_t row : rows) {
      const TestAtLook& planned = look.tests[row];
      found[row].resize(trials_);
      for (std::size_t i = 0; i < trials_; ++i, ++cell) {
        Finding& finding = found[row][i];
        finding = {rejected[cell], favours[cell], differences[cell] < 0, statuses[cell]};
        if (!is_own(planned)) continue;
        finding.rejects = planned.own_pvalues[i] <= look.level;
        finding.flags = status::ok;
      }
    }
  }

  const SimulatedBlock* block_;
  const TallyRequest* request_;
  std::size_t tests_;
  std::size_t trials_;
};

}  // namespace

std::vector<TestTally> tally_block(const SimulatedBlock& block, const TallyRequest& request) {
  const auto is_same_kind = [&](const TestAtLook& planned, const TestAtLook& last) {
    return planned.own_pvalues.size() == (is_own(last) ? block.trials() : 0);
  };
  const auto fits = [&](const PlannedLook& look) {
    return std::ranges::equal(look.tests, request.looks.back().tests, is_same_kind);
  };
  if (block.trials() == 0 || request.looks.empty() || !std::ranges::all_of(request.looks, fits)) {
    throw std::invalid_argument("a tally needs a trial, a look, and the same tests at every look");
  }
  return Tallier(block, request).tally();
}

}  // namespace trunccomp
