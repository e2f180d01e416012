#include "planning/wilcoxon.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace trunccomp {
namespace {

constexpr int mantissa_bits = std::numeric_limits<double>::digits - 1;
// The buckets on each side span four doublings: 15 quartile deviations, or 10 sigma.
constexpr std::uint64_t octaves = 4;
// Beyond this many buckets to an octave, as a power of two, the counts fall out of the cache.
constexpr int finest_resolution = 12;

// Chooses about one bucket for every two patients. Finer buckets cost more to scan than they save
// in sorting.
int resolution(std::size_t per_trial) {
  const auto bits = static_cast<int>(std::bit_width(per_trial / (4 * octaves)));
  return std::clamp(bits, 2, finest_resolution);
}

double tie_term(double group) { return (group * group - 1) * group; }

}  // namespace

Buckets::Buckets(std::vector<double> typical, std::size_t per_trial)
    : shift_(mantissa_bits - resolution(per_trial)), per_side_(octaves << resolution(per_trial)) {
  if (typical.empty()) return;
  std::ranges::sort(typical);
  const std::size_t last = typical.size() - 1;
  centre_ = typical[last / 2];
  // The spread is the interquartile range. Where most values are equal that is 0, and the full
  // range is used.
  for (const std::size_t rank : {last / 4, std::size_t{0}}) {
    const double spread = typical[last - rank] / 2 - typical[rank] / 2;
    if (spread > 0) {
      spread_ = spread;
      return;
    }
  }
}

std::size_t Buckets::of(double value) const {
  // The bits of a positive double rise with it, like its logarithm. Every step here keeps the
  // order, with rounding and with overflow.
  const double offset = value - centre_;
  const std::uint64_t rise = std::bit_cast<std::uint64_t>(std::abs(offset) + spread_) -
                             std::bit_cast<std::uint64_t>(spread_);
  const std::uint64_t steps = std::min(rise >> shift_, per_side_ - 1);
  // The sign is a coin toss, so it must not be a branch: flipping all bits gives -steps - 1.
  // Adding zero turns -0 into +0, which is an equal value.
  const std::uint64_t flip = 0 - (std::bit_cast<std::uint64_t>(offset + 0.0) >> 63);
  return static_cast<std::size_t>(per_side_ + (steps ^ flip));
}

Wilcoxon::Wilcoxon(Buckets buckets, double atom, double critical_value)
    : buckets_(buckets), atom_(atom), critical_value_(critical_value) {}

std::optional<bool> Wilcoxon::rejects(const RankedArm& control, const RankedArm& treated) {
  const double n0 = control.patients();
  const double n1 = treated.patients();
  const auto atoms0 = static_cast<double>(control.atoms);
  const auto atoms1 = static_cast<double>(treated.atoms);

  // Pairs with an atom in them need no sorting.
  const double control_lead = fill(control.values, control_counts_);
  const double treated_lead = fill(treated.values, treated_counts_);
  const Ranks of_atoms{(atoms0 * treated_lead - atoms1 * control_lead) / 2,
                       tie_term(atoms0 + atoms1)};

  std::int64_t controls_below = 0;
  std::int64_t wins = 0;
  std::int64_t unresolved = 0;  // Pairs that share a bucket: each may be a win, a tie or a loss.
  std::int64_t fullest = 0;
  for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
    const std::int64_t c = control_counts_[bucket];
    const std::int64_t t = treated_counts_[bucket];
    wins += t * controls_below;
    unresolved += t * c;
    controls_below += c;
    fullest = std::max(fullest, c + t);
  }
  const double values = (n0 - atoms0) + (n1 - atoms1);
  const auto largest_tie = static_cast<double>(fullest);
  // With all values in one bucket, all outcomes may be equal.
  if (largest_tie == values) return decide_by_sorting(control, treated, of_atoms);

  const double slack = static_cast<double>(unresolved) / 2;
  const double middle = std::abs(of_atoms.excess + static_cast<double>(wins) + slack -
                                 (n0 - atoms0) * (n1 - atoms1) / 2);
  // Ties shrink the variance, and each value adds at most largest_tie^2 - 1 to their term.
  const double most_ties = of_atoms.ties + values * (largest_tie * largest_tie - 1);
  if (is_significant({std::max(middle - slack, 0.0), of_atoms.ties}, n0, n1)) return true;
  if (!is_significant({middle + slack, most_ties}, n0, n1)) return false;
  return decide_by_sorting(control, treated, of_atoms);
}

double Wilcoxon::fill(std::span<const double> values, std::vector<std::int32_t>& counts) const {
  counts.assign(buckets_.size(), 0);
  std::size_t above = 0;
  for (const double value : values) {
    ++counts[buckets_.of(value)];
    above += static_cast<std::size_t>(value > atom_);
  }
  return 2 * static_cast<double>(above) - static_cast<double>(values.size());
}

std::optional<bool> Wilcoxon::decide_by_sorting(const RankedArm& control, const RankedArm& treated,
                                                Ranks ranks) {
  std::vector<double>& x = control_sorted_;
  std::vector<double>& y = treated_sorted_;
  x.assign(control.values.begin(), control.values.end());
  y.assign(treated.values.begin(), treated.values.end());
  std::ranges::sort(x);
  std::ranges::sort(y);

  int groups = control.atoms + treated.atoms > 0 ? 1 : 0;
  for (std::size_t i = 0, j = 0; i < x.size() || j < y.size(); ++groups) {
    const double value = j == y.size() || (i < x.size() && x[i] < y[j]) ? x[i] : y[j];
    const std::size_t controls_below = i;
    const std::size_t treated_below = j;
    while (i < x.size() && x[i] == value) ++i;
    while (j < y.size() && y[j] == value) ++j;
    const auto treated_here = static_cast<double>(j - treated_below);
    ranks.excess += treated_here *
                    (static_cast<double>(controls_below) - static_cast<double>(x.size() - i)) / 2;
    ranks.ties += tie_term(static_cast<double>(i - controls_below) + treated_here);
  }
  if (groups < 2) return std::nullopt;
  return is_significant(ranks, control.patients(), treated.patients());
}

bool Wilcoxon::is_significant(const Ranks& ranks, double n0, double n1) const {
  const double n = n0 + n1;
  const double variance = n0 * n1 / 12 * (n + 1 - ranks.ties / (n * (n - 1)));
  const double corrected = std::abs(ranks.excess) - 0.5;
  return corrected > 0 && corrected * corrected >= critical_value_ * critical_value_ * variance;
}

}  // namespace trunccomp
