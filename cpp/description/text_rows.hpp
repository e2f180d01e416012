#pragma once

// Whether a piece of a delimited text file is so regular that any reader finds the same cells.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace trunccomp {

// Marks the lines that are not empty with 1. There is no result unless each of those is one regular
// row: it has `width` cells, its quotes enclose whole cells, and a carriage return can only end it.
std::optional<std::vector<std::uint8_t>> filled_lines(std::string_view text, char separator,
                                                      std::size_t width);

}  // namespace trunccomp
