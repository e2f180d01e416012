#pragma once

// Whether a column of the data looks like the unit of randomisation.

#include <cstdint>
#include <span>

namespace trunccomp {

// Each of the column's values occurs in one arm only. It has sizes[i] patients, who are in the
// treated arm if is_treated[i].
bool look_like_clusters(std::span<const std::int64_t> sizes, std::span<const bool> is_treated);

}  // namespace trunccomp
