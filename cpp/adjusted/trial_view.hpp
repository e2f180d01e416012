#pragma once

#include "inference/trial.hpp"

namespace trunccomp::adjusted {
using trunccomp::TrialView;
}
