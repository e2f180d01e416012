#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace trunccomp {

// One arm's outcomes: the values that differ from the atom, and how many equal it.
struct RankedArm {
  std::span<const double> values;
  std::size_t atoms = 0;

  [[nodiscard]] double patients() const { return static_cast<double>(values.size() + atoms); }
};

// Sorts values roughly: a value in a lower bucket is certain to be the smaller. Buckets widen
// with the distance from the centre, so that heavy tails do not crowd the rest into a few.
class Buckets {
 public:
  // `typical` is a sample of the values to come, and `per_trial` how many a trial may hold. Both
  // affect only how evenly the buckets fill.
  Buckets(std::vector<double> typical, std::size_t per_trial);

  [[nodiscard]] std::size_t size() const { return 2 * static_cast<std::size_t>(per_side_); }
  [[nodiscard]] std::size_t of(double value) const;

 private:
  double centre_ = 0;
  double spread_ = 1;
  int shift_;
  std::uint64_t per_side_;
};

// The two-sided Wilcoxon rank-sum test on all outcomes, by the normal approximation with tie and
// continuity corrections. It holds scratch space, so one thread owns it.
//
// Sorting a trial costs more than all the other tests together, and power needs only the decision.
// So a histogram first bounds the statistic, and only a trial too close to call is sorted.
class Wilcoxon {
 public:
  // The test rejects where |z| reaches `critical_value`.
  Wilcoxon(Buckets buckets, double atom, double critical_value);

  // Empty if all outcomes are equal, which leaves the statistic undefined.
  std::optional<bool> rejects(const RankedArm& control, const RankedArm& treated);

 private:
  // Over all pairs of a treated patient and a control, `excess` is half the wins less half the
  // losses: U - n0 n1 / 2. `ties` is the sum of t^3 - t over the groups of t equal outcomes.
  struct Ranks {
    double excess = 0;
    double ties = 0;
  };

  // Counts an arm's values by bucket, and gives how many lie above the atom less how many below.
  double fill(std::span<const double> values, std::vector<std::int32_t>& counts) const;
  std::optional<bool> decide_by_sorting(const RankedArm& control, const RankedArm& treated,
                                        Ranks ranks);
  [[nodiscard]] bool is_significant(const Ranks& ranks, double n0, double n1) const;

  Buckets buckets_;
  double atom_;
  double critical_value_;
  std::vector<std::int32_t> control_counts_, treated_counts_;
  std::vector<double> control_sorted_, treated_sorted_;
};

}  // namespace trunccomp
