#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace trunccomp {

// Why a question has no answer, or why an answer calls for caution. Each language puts these into
// words of its own.
enum class Reason : std::uint8_t {
  none,

  // The question has no meaning for this model.
  no_atom,
  no_profile,
  no_profile_with_covariates,
  no_profile_with_lost,
  no_profile_in_pool,
  no_score,

  // The data give no answer.
  flagged,             // The model's status says why.
  means_not_positive,  // So they have no ratio.
  means_near_zero,     // One of them is not positive without some cluster.
  no_variation,        // There is none to estimate a standard error from.
  infinite_estimate,   // So there is no Wald test.
  not_converged,

  // There is an answer.
  out_of_reach,  // No weights give the null value, so W is infinite.
  pvalue_is_bound,
  assignments_not_converged,  // They count as extreme.
  one_assignment,             // The strata allow no exchange of labels.
  few_events,  // With clusters, only the score interval of the risks then keeps its level.
};

inline constexpr auto reason_names = std::to_array(
    {"none", "no_atom", "no_profile", "no_profile_with_covariates", "no_profile_with_lost",
     "no_profile_in_pool", "no_score", "flagged", "means_not_positive", "means_near_zero",
     "no_variation", "infinite_estimate", "not_converged", "out_of_reach", "pvalue_is_bound",
     "assignments_not_converged", "one_assignment", "few_events"});
static_assert(reason_names.size() == static_cast<std::size_t>(Reason::few_events) + 1);

// A set of reasons, with a bit for each. A `Status` has no bit left, so whatever else there is to
// say of a trial in a batch is said here.
using Reasons = std::uint32_t;

constexpr Reasons bit_of(Reason reason) {
  return reason == Reason::none ? 0 : Reasons{1} << static_cast<unsigned>(reason);
}

}  // namespace trunccomp
