#pragma once

// The core's flags and reasons, in the sentences that C and R show.

#include "answers/reason.hpp"
#include "inference/design_report.hpp"
#include "inference/status.hpp"

namespace trunccomp::c {

// Each adds to the thread's message.
void explain_flags(Status flags);
void explain_near_atom(double value);

// It throws instead if the design cannot compare the arms.
void explain_design(const DesignReport& report);

// It throws instead if the question has no meaning. `flags` are the model's. It returns the flags
// of the answer: those if they are why it is NaN, and NOT_CONVERGED if a solver failed.
int explain_reason(Reason reason, Status flags);

}  // namespace trunccomp::c
