#include "c_interface/words.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <string>
#include <utility>

#include "c_interface/calls.hpp"

namespace trunccomp::c {
namespace {

constexpr const char* not_converged =
    "A solver did not converge, so the numbers that depend on it are NaN.";

constexpr auto flag_words = std::to_array<std::pair<Status, const char*>>({
    {status::few_observed,
     "Too few distinct observed values compare the means, so that part is left out of the test."},
    {status::no_atoms,
     "Every patient was observed, or covariates alone tell who was, so the odds are left out of "
     "the test."},
    {status::no_overlap,
     "The arms' observed values do not overlap under the null hypothesis. That makes the "
     "uncalibrated W infinite, and its p = 0 overstates the evidence."},
    {status::zero_cell,
     "An arm has no atoms, or only atoms, so the uncalibrated odds ratio is 0 or infinite."},
    {status::missing, "A missing value, or an empty arm, leaves every result NaN."},
    {status::not_converged, not_converged},
    {status::inestimable,
     "The covariates determine the arm or are too many, or the clusters are too few, so every "
     "result is NaN."},
    {status::few_clusters,
     "Too few clusters inform some contrast, so it has no standard error. If that is the odds "
     "ratio, the joint test takes the risk difference in its place."},
});

const char* words_for(Refusal refusal) {
  switch (refusal) {
    case Refusal::too_many_coefficients:
      return "The model has more coefficients than observed patients. Remove some covariates, or "
             "merge small categories.";
    case Refusal::arm_aliased:
      return "The covariates tell which arm each patient is in, so its effect cannot be told from "
             "theirs. Remove the covariate that repeats the arm.";
    case Refusal::arm_aliased_among_observed:
      return "The covariates tell which arm each observed patient is in, so the means cannot be "
             "compared. Remove a covariate, or merge small categories.";
    case Refusal::too_few_clusters:
      return "The clusters are too few. The arms must be comparable without any one of them, which "
             "takes three or more, and two in each arm.";
    case Refusal::none:
      break;
  }
  return nullptr;
}

// Whether it is an error, and its sentences.
std::pair<bool, const char*> words_for(Reason reason) {
  switch (reason) {
    case Reason::no_atom:
      return {true,
              "Without an atom there are no odds or risks. Ask for the means, or give the atom."};
    case Reason::no_profile:
    case Reason::no_profile_in_pool:
      return {true, "This contrast has no profile. Use its Wald interval."};
    case Reason::no_profile_with_covariates:
      return {true, "With covariates, this contrast has no profile. Use its Wald interval."};
    case Reason::no_profile_with_lost:
      return {true, "With lost survivors, this contrast has no profile. Use its Wald interval."};
    case Reason::no_score:
      return {true, "Only the risk difference and the risk ratio have a score interval."};
    case Reason::means_not_positive:
      return {false, "A ratio of means is NaN unless both means are above 0."};
    case Reason::means_near_zero:
      return {
          false,
          "A ratio has no standard error, as a mean is not positive without one of the clusters."};
    case Reason::no_variation:
      return {false, "An arm has too few distinct values to estimate a standard error from."};
    case Reason::infinite_estimate:
      return {false, "An empty cell makes the estimate 0 or infinite, so Wald's test is NaN."};
    case Reason::not_converged:
      return {false, not_converged};
    case Reason::out_of_reach:
      return {false,
              "No weighting of the observed values gives the null value, so W is infinite, and a "
              "p-value of 0 overstates the evidence. Calibrate for a p-value."};
    case Reason::pvalue_is_bound:
      return {false, "No assignment was as extreme as the data, so the p-value is an upper bound."};
    case Reason::assignments_not_converged:
      return {false,
              "The solver did not converge for some assignments. They count as extreme, so the "
              "p-value may be too large."};
    case Reason::one_assignment:
      return {false,
              "No stratum holds observed patients of both arms, so the means say nothing. Use the "
              "strata within which patients were randomised."};
    case Reason::few_events:
      return {false, "Events are few, so only the score interval of the risks keeps its level."};
    case Reason::none:
    case Reason::flagged:
      break;
  }
  return {false, ""};
}

}  // namespace

void explain_flags(Status flags) {
  for (const auto& [flag, words] : flag_words) {
    if ((flags & flag) != 0) say(words);
  }
}

void explain_near_atom(double value) {
  if (std::isnan(value)) return;
  std::array<char, 160> sentence{};
  std::snprintf(
      sentence.data(), sentence.size(),
      "The outcome %.17g misses the atom by rounding alone, and counts as observed. If it "
      "is the atom, round it.",
      value);
  say(sentence.data());
}

void explain_design(const DesignReport& report) {
  if (const char* const refusal = words_for(report.refusal)) throw std::invalid_argument(refusal);
  if (!report.dropped.empty()) {
    say(std::to_string(report.dropped.size()) +
        " of the covariates' columns were dropped, as constant or aliased with the others.");
  }
  if (report.has_unpredictable_lost) {
    say("Some lost survivors have covariates that no survivor with a value has. Those are taken at "
        "their average, which matters only to the ratios and the combined difference.");
  }
}

int explain_reason(Reason reason, Status flags) {
  const auto [is_error, words] = words_for(reason);
  require(!is_error, words);
  say(words);
  if (reason == Reason::flagged) explain_flags(flags);
  if (reason == Reason::not_converged) return status::not_converged;
  return reason == Reason::flagged ? flags : status::ok;
}

}  // namespace trunccomp::c
