#include "description/text_rows.hpp"

#include <algorithm>

namespace trunccomp {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

// Whatever lies beyond either end of a line counts as a line feed.
char character_at(std::string_view line, std::size_t i) { return i < line.size() ? line[i] : '\n'; }

bool is_regular(std::string_view line, char separator, std::size_t width) {
  const auto may_touch_quote = [&](std::size_t i) {
    const char beside = character_at(line, i);
    return beside == separator || beside == '"' || beside == '\n';
  };
  const auto is_blank = [&](std::size_t i) {
    return static_cast<unsigned char>(character_at(line, i)) <= ' ';
  };
  std::size_t cells = 1;
  for (std::size_t start = 0;;) {
    const std::size_t opening = line.find('"', start);
    const std::size_t end = std::min(opening, line.size());
    cells += std::ranges::count(line.substr(start, end - start), separator);
    // A run of spaces is one separator, and spaces at a line's ends are none.
    for (std::size_t i = start; separator == ' ' && i < end; ++i) {
      if (line[i] == ' ' && (is_blank(i - 1) || is_blank(i + 1))) return false;
    }
    if (opening == nowhere) return cells == width;
    const std::size_t closing = line.find('"', opening + 1);
    if (closing == nowhere || !may_touch_quote(opening - 1) || !may_touch_quote(closing + 1)) {
      return false;
    }
    start = closing + 1;
  }
}

}  // namespace

std::optional<std::vector<std::uint8_t>> filled_lines(std::string_view text, char separator,
                                                      std::size_t width) {
  std::vector<std::uint8_t> filled;
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (line.find('\r') != nowhere) return std::nullopt;
    if (!line.empty() && !is_regular(line, separator, width)) return std::nullopt;
    filled.push_back(line.empty() ? 0 : 1);
  }
  return filled;
}

}  // namespace trunccomp
