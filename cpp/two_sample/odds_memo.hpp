#pragma once

#include <cstddef>
#include <vector>

#include "two_sample/joint_test.hpp"

namespace trunccomp {

// Remembers what depends on a trial's four counts and one number alone. The trials of a simulation
// repeat a few hundred such tables. One thread owns it.
template <class Result>
class TableMemo {
 public:
  template <class Compute>
  const Result& find(const Sample& control, const Sample& treated, double number, Compute compute) {
    // The table is allocated only after several calls, so that a single test does not pay for it.
    if (++calls_ == calls_before_table) entries_.resize(side * side);
    const Counts counts{control.survivors(), control.atoms(), treated.survivors(), treated.atoms()};
    const std::size_t place = control.survivors() * side + treated.survivors() % side;
    Entry& entry = entries_[place & (entries_.size() - 1)];
    if (entry.counts != counts || entry.number != number) {
      entry = {counts, number, compute()};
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
    double number = not_a_number;
    Result result;
  };
  // Counts index the table modulo this. Binomial counts of up to some hundred patients rarely span
  // more, so they seldom collide.
  static constexpr std::size_t side = 32;
  static constexpr std::size_t calls_before_table = 16;

  std::vector<Entry> entries_{1};  // a power of two of them
  std::size_t calls_ = 0;
};

// Calls `test_odds`, and remembers its results.
class OddsMemo : TableMemo<OddsTest> {
 public:
  const OddsTest& test(const Sample& control, const Sample& treated, double null = 0) {
    return find(control, treated, null, [&] { return test_odds(control, treated, null); });
  }
};

}  // namespace trunccomp
