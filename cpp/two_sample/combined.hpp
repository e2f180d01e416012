#pragma once

// The difference in means of the combined outcome, atoms included, without covariates.

#include <memory>

#include "inference/model.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp {

double combined_diff(const Sample& control, const Sample& treated, double atom);

// Its standard error: Welch's, as in the paper, or the sandwich's if any survivor is lost.
Wald combined_wald(const Sample& control, const Sample& treated, double atom);

// Welch's standard error and degrees of freedom, for arms without lost survivors. They are NaN if
// an arm has one patient, or neither varies.
Wald welch(const Sample& control, const Sample& treated, double atom);

// Null where the method has too few distinct values to work on.
std::unique_ptr<Profile> combined_profile(Method method, const Sample& control,
                                          const Sample& treated, double atom);

}  // namespace trunccomp
