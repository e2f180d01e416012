#include "kernels/permutations.hpp"

#include "kernels/regression_bounds.hpp"
#include "kernels/shifted_assignments.hpp"
#include "kernels/shuffle_steps.hpp"
#include "kernels/two_sample_bounds.hpp"

namespace trunccomp::TRUNCCOMP_TARGET {

extern const PermutationKernels permutation_kernels;
const PermutationKernels permutation_kernels = {
    .empirical = bound_empirical,
    .normal = bound_normal,
    .adjusted_empirical = bound_adjusted_empirical,
    .adjusted_normal = bound_adjusted_normal,
    .solve_shifted = solve_shifted,
    .draw_below = draw_below,
};

}  // namespace trunccomp::TRUNCCOMP_TARGET
