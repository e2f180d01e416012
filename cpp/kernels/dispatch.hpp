#pragma once

#include <string_view>
#include <vector>

#include "kernels/kernels.hpp"

namespace trunccomp {

// The targets that this CPU can run, the fastest first. The last is always "baseline".
std::vector<const Kernels*> available_kernels();

// The target in use: the fastest, unless `use_kernels` chose another.
const Kernels& kernels();

// Throws std::invalid_argument unless the target is available.
void use_kernels(std::string_view name);

// The same without the check, for tests that bring a target of their own.
void select_kernels(const Kernels& target);

}  // namespace trunccomp
