#include "description/sentinel_codes.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

#include "support/constants.hpp"

namespace trunccomp {
namespace {

// These codes for missing values are also ordinary ages and scores.
constexpr std::array<std::string_view, 6> likely_codes{"77", "88", "96", "97", "98", "99"};
// Codes come in runs, such as 997, 998 and 999, so a gap may cut off this many values.
constexpr std::size_t longest_run = 3;
// A spike needs at least this many equal values, and the rest this many distinct ones to have a
// range.
constexpr std::size_t few = 3;
// A value stands apart if its gap from the rest exceeds this many times their range. A ceiling such
// as 28 days can stand a whole range above the rest in a small trial. The second limit is for a
// usual code such as 999, which needs less evidence.
constexpr double far_for_any = 1.5;
constexpr double far_for_a_code = 0.25;
// It follows that a run of codes, its gap and the other values together span less than this many
// times the widest step between neighbouring values.
constexpr double most_steps = longest_run + 1 / far_for_a_code;
// A value is a spike if it makes up this share of all values on its side of the atom.
constexpr double most_of_a_side = 0.8;

// A distinct value, and how many patients have it.
struct Tie {
  double value;
  std::size_t patients;
};
using Ties = std::span<const Tie>;

// Without the sign, and to the six digits that survive a 32-bit float.
std::string digits_of(double value) {
  std::array<char, 16> text{};
  const auto written = std::to_chars(text.data(), text.data() + text.size(), std::abs(value),
                                     std::chars_format::general, 6);
  return {text.data(), written.ptr};
}

bool repeats(std::string_view text, char digit, std::size_t fewest) {
  return text.size() >= fewest && text.find_first_not_of(digit) == std::string_view::npos;
}

// 777, 888, 996 to 999 and 99.9, and their longer forms such as 9998 and 999.99.
bool is_sure_code(std::string_view digits) {
  if (const std::size_t point = digits.find('.'); point != std::string_view::npos) {
    return repeats(digits.substr(0, point), '9', 2) && repeats(digits.substr(point + 1), '9', 1);
  }
  return repeats(digits, '7', 3) || repeats(digits, '8', 3) ||
         (repeats(digits.substr(0, digits.size() - 1), '9', 2) && digits.back() >= '6');
}

// The gap, in ranges of the other values, beyond which this value is suspected.
double needed_gap(Tie tie, bool any_spike) {
  const std::string digits = digits_of(tie.value);
  if (is_sure_code(digits) || (digits == "9" && tie.patients >= few) ||
      (digits == "99" && tie.patients >= 2)) {
    return far_for_a_code;
  }
  const bool is_likely = std::ranges::find(likely_codes, digits) != likely_codes.end();
  return is_likely || (any_spike && tie.patients >= few) ? far_for_any : infinity;
}

// A quick look for a gap that is wide enough for a code. Most data have none.
bool may_hold_a_code(std::span<const double> ordered, double atom) {
  if (ordered.size() < 2) return false;
  const double low = ordered.front();
  const double high = ordered.back();
  if (!std::isfinite(high - low)) return false;
  double widest = 0;
  bool has_ties = false;
  for (std::size_t i = 1; i < ordered.size(); ++i) {
    widest = std::max(widest, ordered[i] - ordered[i - 1]);
    has_ties |= ordered[i] == ordered[i - 1];
  }
  const bool has_gap = most_steps * widest >= high - low;
  // Equal values can be a spike, whatever they are.
  if (has_ties) return has_gap || (low < atom && atom < high);
  return has_gap && std::min(needed_gap({low, 1}, false), needed_gap({high, 1}, false)) < infinity;
}

std::vector<Tie> ties_of(std::span<const double> ordered) {
  std::vector<Tie> ties;
  for (const double value : ordered) {
    if (ties.empty() || ties.back().value != value) ties.push_back({value, 0});
    ++ties.back().patients;
  }
  return ties;
}

// Counts the distinct values inwards from one end.
Tie from_end(Ties ties, bool is_top, std::size_t place) {
  return ties[is_top ? ties.size() - 1 - place : place];
}

// How many distinct values a gap cuts off at one end.
std::size_t run_cut_off(Ties ties, bool is_top, bool any_spike) {
  const double other_end = from_end(ties, !is_top, 0).value;
  double needed = 0;
  for (std::size_t run = 1; run <= std::min(longest_run, ties.size() / 2); ++run) {
    const Tie code = from_end(ties, is_top, run - 1);
    const double next = from_end(ties, is_top, run).value;
    const std::size_t steps = ties.size() - run - 1;
    needed = std::max(needed, needed_gap(code, any_spike && steps >= few));
    if (steps == 0 || needed == infinity) break;
    // The gap must also be twice the usual step.
    const double share = std::max(needed, 2.0 / steps);
    if (std::abs(next - code.value) > std::abs(other_end - next) * share) return run;
  }
  return 0;
}

// The value that makes up most of the atom's side with the fewer distinct values, if any does.
std::optional<Tie> spike_across(Ties ties, double atom) {
  const auto split = std::ranges::lower_bound(ties, atom, {}, &Tie::value);
  Ties lesser(ties.begin(), split);
  Ties greater(split, ties.end());
  if (lesser.size() > greater.size()) std::swap(lesser, greater);
  if (lesser.empty() || greater.size() < std::max(few, lesser.size() + 1)) return std::nullopt;
  std::size_t patients = 0;
  for (const Tie& tie : lesser) patients += tie.patients;
  const Tie spike = *std::ranges::max_element(lesser, {}, &Tie::patients);
  if (spike.patients < few || spike.patients < most_of_a_side * patients) return std::nullopt;
  return spike;
}

}  // namespace

std::vector<SuspectedCode> suspected_codes(std::span<const double> ordered, bool is_outcome,
                                           double atom) {
  std::vector<SuspectedCode> found;
  if (!may_hold_a_code(ordered, atom)) return found;
  const std::vector<Tie> ties = ties_of(ordered);
  Ties rest = ties;
  // A code at one end can hide one at the other, which then gets a second look.
  for (int look = 0; look < (found.empty() ? 2 : 4); ++look) {
    const bool is_top = look % 2 == 1;
    const std::size_t run = run_cut_off(rest, is_top, is_outcome);
    for (std::size_t place = 0; place < run; ++place) {
      const Tie code = from_end(rest, is_top, place);
      found.push_back({code.value, code.patients, false});
    }
    rest = rest.subspan(is_top ? 0 : run, rest.size() - run);
  }
  if (ordered.front() < atom && atom < ordered.back()) {
    if (const auto spike = spike_across(rest, atom)) {
      found.push_back({spike->value, spike->patients, true});
    }
  }
  return found;
}

}  // namespace trunccomp
