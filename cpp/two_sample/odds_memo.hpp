#pragma once

#include <cstddef>
#include <vector>

#include "two_sample/analysis.hpp"

namespace trunccomp {

// `test_odds` with a memory. It depends on four counts and the null alone, and the trials of a
// simulation repeat a few hundred such tables. One thread owns it.
class OddsMemo {
 public:
  const OddsTest& test(const Sample& control, const Sample& treated, double null = 0) {
    // A single test should not pay for the table.
    if (++calls_ == calls_before_table) entries_.resize(side * side);
    const Counts counts{control.observed(), control.atoms(), treated.observed(), treated.atoms()};
    const std::size_t place = control.observed() * side + treated.observed() % side;
    Entry& entry = entries_[place & (entries_.size() - 1)];
    if (entry.counts != counts || entry.null != null) {
      entry = {counts, null, test_odds(control, treated, null)};
    }
    return entry.result;
  }

 private:
  struct Counts {
    std::size_t control_observed;
    std::size_t control_atoms;
    std::size_t treated_observed;
    std::size_t treated_atoms;
    bool operator==(const Counts&) const = default;
  };
  struct Entry {
    Counts counts{};
    double null = not_a_number;
    OddsTest result;
  };
  // Binomial counts of up to some hundred patients rarely span more than this.
  static constexpr std::size_t side = 32;
  static constexpr std::size_t calls_before_table = 16;

  std::vector<Entry> entries_{1};  // a power of two of them
  std::size_t calls_ = 0;
};

}  // namespace trunccomp
