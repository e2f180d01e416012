#pragma once

#include <memory>
#include <span>

#include "inference/profile.hpp"

namespace trunccomp {

// `common_effect_statistic` for profiles that are step functions, as those of permutation tests
// are. Their estimates are finite. It also tells at which value the sum is least.
struct LeastSum {
  double value = not_a_number;
  double statistic = not_a_number;
};
LeastSum least_sum_of_steps(std::span<const std::unique_ptr<Profile>> groups);

}  // namespace trunccomp
