// The functions of trunccomp.h that take two arms. They check their arguments and call what
// Python's bindings call.

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <valarray>

#include "answers/joint.hpp"
#include "answers/one_contrast.hpp"
#include "c_interface/calls.hpp"
#include "c_interface/words.hpp"
#include "calibration/calibrated_model.hpp"
#include "models/factory.hpp"
#include "support/tails.hpp"
#include "two_sample/joint_test.hpp"

namespace trunccomp {
namespace {

using c::largest_count;
using c::require;

struct Arms {
  const double* control;
  std::int64_t n_control;
  const double* treated;
  std::int64_t n_treated;
  double atom;
};

bool is_count(std::int64_t count, std::int64_t least) {
  return count >= least && count <= largest_count;
}

// Calls `analyse` with the two samples, unless an argument is bad or a value is missing.
template <class Analyse>
int guarded(const Arms& arms, bool others_are_valid, Analyse analyse) noexcept {
  return c::guarded([&]() -> int {
    require(others_are_valid,
            "An output is a null pointer, or a level or a count is out of range.");
    require(arms.control != nullptr && arms.treated != nullptr, "An arm is a null pointer.");
    require(is_count(arms.n_control, 0) && is_count(arms.n_treated, 0),
            "An arm's size is out of range.");
    require(std::abs(arms.atom) <= largest_outcome, "The atom must be a finite number.");
    Sample control;
    Sample treated;
    control.load({arms.control, static_cast<std::size_t>(arms.n_control)}, arms.atom);
    treated.load({arms.treated, static_cast<std::size_t>(arms.n_treated)}, arms.atom);
    const int flags =
        control.missing() || treated.missing() ? status::missing : analyse(control, treated);
    if (flags != 0) c::explain_flags(static_cast<Status>(flags));
    return flags;
  });
}

std::unique_ptr<Model> fit(Method method, const Arms& arms) {
  std::vector<double> outcome(arms.control, arms.control + arms.n_control);
  outcome.insert(outcome.end(), arms.treated, arms.treated + arms.n_treated);
  std::valarray<bool> observed(outcome.size());
  std::valarray<bool> treated(outcome.size());
  for (std::size_t row = 0; row < outcome.size(); ++row) {
    observed[row] = outcome[row] != arms.atom;
    treated[row] = row >= static_cast<std::size_t>(arms.n_control);
  }
  return make_model(
      method,
      {outcome, {&observed[0], outcome.size()}, {&treated[0], outcome.size()}, {}, arms.atom});
}

// Returns whether there is an output to write to.
bool clear(double* out, std::int64_t size = 4) {
  if (out != nullptr) std::fill_n(out, size, not_a_number);
  return out != nullptr;
}

int write(const Test& test, double mean_diff, double log_odds_ratio, double* out) {
  const double pvalue = chi_squared_tail(test.statistic(), test.df).pvalue;
  std::ranges::copy(std::array{test.statistic(), pvalue, mean_diff, log_odds_ratio}, out);
  return test.status;
}

int flag_of(Reason reason) { return reason == Reason::not_converged ? status::not_converged : 0; }

int plain_test(Method method, const Arms& arms, double* out) {
  return guarded(arms, clear(out), [&](const Sample& control, const Sample& treated) {
    const OddsTest odds = test_odds(control, treated);
    return write(test(method, control, treated, odds), 0 - beyond_mean_diff(0, control, treated),
                 odds.estimate, out);
  });
}

int calibrated_test(Method method, const Arms& arms, std::int64_t resamples, std::uint64_t seed,
                    double* out) {
  return guarded(arms, clear(out) && is_count(resamples, 1), [&](const Sample&, const Sample&) {
    const auto plain = fit(method, arms);
    const CalibratedModel model(*plain, {{}, static_cast<std::uint64_t>(resamples), seed}, 1);
    return write(model.test(), model.estimate(Contrast::mean_diff),
                 model.estimate(Contrast::log_odds_ratio), out);
  });
}

int intervals(Method method, const Arms& arms, double level, double* out) {
  return guarded(arms, clear(out) && level > 0 && level < 1, [&](const Sample&, const Sample&) {
    const auto model = fit(method, arms);
    int flags = model->status();
    for (const Contrast part : parts_of_w) {
      const auto [ends, kind, reason] = interval_of(*model, part, Level(level));
      std::ranges::copy(std::array{ends.low, ends.high},
                        out + (part == Contrast::mean_diff ? 0 : 2));
      flags |= flag_of(reason);
    }
    return flags;
  });
}

int region(Method method, const Arms& arms, double level, std::int64_t points, double* mean_diff,
           double* log_odds_ratio) {
  const bool has_room =
      is_count(points, 4) && clear(mean_diff, points) && clear(log_odds_ratio, points);
  return guarded(
      arms, has_room && level > 0 && level < 1, [&](const Sample&, const Sample&) -> int {
        const auto model = fit(method, arms);
        const auto size = static_cast<std::size_t>(points);
        return model->status() |
               flag_of(region_of(*model, Level(level), {mean_diff, size}, {log_odds_ratio, size}));
      });
}

}  // namespace
}  // namespace trunccomp

// Each method has the same four functions.
#define TRUNCCOMP_ARMS \
  const double *control, int64_t n_control, const double *treated, int64_t n_treated, double atom
#define TRUNCCOMP_TRIAL(method) \
  trunccomp::Method::method, { control, n_control, treated, n_treated, atom }
#define TRUNCCOMP_DEFINE(method)                                                               \
  int trunccomp_##method(TRUNCCOMP_ARMS, double out[4]) {                                      \
    return trunccomp::plain_test(TRUNCCOMP_TRIAL(method), out);                                \
  }                                                                                            \
  int trunccomp_##method##_calibrated(TRUNCCOMP_ARMS, int64_t n_resamples, uint64_t seed,      \
                                      double out[4]) {                                         \
    return trunccomp::calibrated_test(TRUNCCOMP_TRIAL(method), n_resamples, seed, out);        \
  }                                                                                            \
  int trunccomp_##method##_intervals(TRUNCCOMP_ARMS, double confidence_level, double out[4]) { \
    return trunccomp::intervals(TRUNCCOMP_TRIAL(method), confidence_level, out);               \
  }                                                                                            \
  int trunccomp_##method##_region(TRUNCCOMP_ARMS, double confidence_level, int64_t points,     \
                                  double* mean_diff, double* log_odds_ratio) {                 \
    return trunccomp::region(TRUNCCOMP_TRIAL(method), confidence_level, points, mean_diff,     \
                             log_odds_ratio);                                                  \
  }

TRUNCCOMP_DEFINE(splrt)
TRUNCCOMP_DEFINE(lrt)
