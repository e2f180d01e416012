#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace trunccomp {

// The site of each of an arm's patients, in the order of their recruitment. Each site has its share
// of them to the nearest patient, and recruits at a steady rate, so that every look is stratified
// too. `shares` are the sites' relative sizes, which are positive.
std::vector<std::int64_t> site_order(std::span<const double> shares, std::size_t patients);

}  // namespace trunccomp
