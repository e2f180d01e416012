// Finds the ends of calibrated intervals.
//
// An end is the outermost δ at which a given number of assignments are still as extreme as the
// data. The search first walks out from the estimate, guided by the plain profile, until too few
// are. It then narrows the stretch that holds each end by cutting it, as permutation_brackets.hpp
// describes. Each cut is placed where the assignments' margins, interpolated linearly, predict the
// end. If such cuts narrow the stretch too slowly, it is halved instead.

#include "calibration/interval_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "calibration/permutation_brackets.hpp"
#include "inference/inversion.hpp"
#include "support/arithmetic.hpp"

namespace trunccomp {
namespace {

// An end is found to this many standard errors. That is well inside the allowance for ties, so an
// end that lies at a tie is kept.
constexpr double end_tolerance = 1e-10;

// Each step of the walk goes this far, in the plain √W1, past where it expects the outermost end.
// Beyond the last root, each step doubles the distance.
constexpr double root_step = 0.3;
constexpr double longest_step = 2;
constexpr double last_root = 6;

// In the middle of a stretch, a prediction errs by about the square of its width, and towards
// either end by less. A cut is moved towards the middle by this much of that, so that the end
// sought is likely to fall in the shorter half.
constexpr double overshoot = 0.1;

// The share of a stretch after which an assignment stops being extreme, if its margin is linear in
// δ.
double crossing(const Stretch& stretch, const Undecided& margins) {
  // Nothing is solved at the estimate, where the data's W1 is 0. The assignment's own root of W1
  // changes slowly, so its value at the outer end stands in.
  const double inner = stretch.inner.root == 0 ? margins.outer + stretch.outer.root : margins.inner;
  const double fall = inner - margins.outer;
  // Choosing by an index avoids a branch that no CPU could predict.
  const std::array shares{1.0, std::isfinite(fall) ? inner / fall : 0.5, 1.0, 0.0};
  return shares[static_cast<std::size_t>(margins.outer < 0) +
                2 * static_cast<std::size_t>(inner < 0)];
}

// The value that has this place in descending order. None may be NaN. This is quickselect without
// the branches on the values that make `std::nth_element` slow.
double ranked(std::span<double> values, std::size_t place) {
  const auto move_to_front = [&](auto is_chosen) {
    std::size_t count = 0;
    for (double& value : values) {
      const bool chosen = is_chosen(value);
      std::swap(value, values[count]);
      count += static_cast<std::size_t>(chosen);
    }
    return count;
  };
  // Each round drops the pivot at least, so this loop ends.
  while (values.size() > 2) {
    const auto [low, high] = std::minmax(values.front(), values.back());
    const double pivot = std::max(low, std::min(values[values.size() / 2], high));
    const std::size_t above = move_to_front([&](double value) { return value > pivot; });
    if (place < above) {
      values = values.first(above);
      continue;
    }
    values = values.subspan(above);
    const std::size_t tied = move_to_front([&](double value) { return value == pivot; });
    if (place < above + tied) return pivot;
    values = values.subspan(tied);
    place -= above + tied;
  }
  return place == 0 ? std::max(values.front(), values.back()) : std::min(values[0], values[1]);
}

// Ranks the undecided assignments by `measure`, from the highest, and returns the value of the last
// one that is needed to reach `count`. It is 0 if the settled ones already reach it.
template <class Measure>
double last_needed(const Stretch& stretch, std::uint64_t count, Measure measure,
                   std::vector<double>& scratch) {
  if (count <= stretch.settled) return 0;
  if (stretch.undecided.size() == 1) return measure(stretch.undecided.front());
  scratch.resize(std::max(scratch.size(), stretch.undecided.size()));
  const std::span values(scratch.data(), stretch.undecided.size());
  std::ranges::transform(stretch.undecided, values.begin(), measure);
  return ranked(values, count - stretch.settled - 1);
}

// Predicts the share of a stretch after which fewer than `count` assignments are extreme. It is 1/2
// if no prediction is possible.
double predict(const Stretch& stretch, std::uint64_t count, std::vector<double>& scratch) {
  const double share = last_needed(
      stretch, count, [&](const Undecided& margins) { return crossing(stretch, margins); },
      scratch);
  return share > 0 && share < 1 ? share : 0.5;
}

class EndSearch {
 public:
  EndSearch(Profile& plain, const Outwards& outwards, std::span<const std::uint64_t> counts)
      : plain_(&plain),
        outwards_(outwards),
        origin_(outwards.side * plain.estimate()),
        tolerance_(end_tolerance * plain.standard_error()),
        counts_(counts),
        ends_(counts.size(), origin_) {}

  std::vector<double> run(const ShiftedPermutations& permutations, std::size_t workers) {
    Cutter cutter(permutations, outwards_.side, workers);
    if (permutations.is_tiny()) {
      const Cut last{whole_side(permutations, origin_), origin_ + outwards_.reach};
      const Halves halves = cutter.make_cuts({last}).front();
      if (!std::isnan(halves.inner.outer.root)) record(halves);
    }
    plan(whole_side(permutations, origin_), 0);
    // Of any three cuts in a row one halves the stretch, so this loop ends.
    while (!cuts_.empty()) {
      const std::vector<int> setbacks = std::exchange(setbacks_, {});
      std::vector<Halves> halves = cutter.make_cuts(std::exchange(cuts_, {}));
      cuts_.reserve(2 * halves.size());
      setbacks_.reserve(2 * halves.size());
      for (const Halves& each : halves) record(each);
      for (std::size_t c = 0; c < halves.size(); ++c) {
        const double width = halves[c].outer.outer.position - halves[c].inner.inner.position;
        for (Stretch* half : {&halves[c].inner, &halves[c].outer}) {
          const bool shrank = half->width() <= width / 2;
          plan(std::move(*half), shrank ? 0 : setbacks[c] + 1);
        }
      }
    }
    for (double& end : ends_) {
      if (end >= origin_ + outwards_.reach) end = infinity;
      end *= outwards_.side;
    }
    return ends_;
  }

 private:
  // How many of the counts are at most this one. The search has no branch that depends on them.
  [[nodiscard]] std::size_t reached_by(std::uint64_t count) const {
    std::size_t first = 0;
    for (std::size_t size = counts_.size(); size > 1; size -= size / 2) {
      first += size / 2 * static_cast<std::size_t>(counts_[first + size / 2] <= count);
    }
    return first + static_cast<std::size_t>(counts_[first] <= count);
  }

  // Returns the range of indices into `counts_` whose ends may lie in the stretch. The ends found
  // so far descend, so those indices are consecutive.
  [[nodiscard]] std::pair<std::size_t, std::size_t> sought_in(const Stretch& stretch) const {
    const std::size_t last = reached_by(stretch.most());
    std::size_t first = last;
    while (first > 0 && ends_[first - 1] <= stretch.inner.position) --first;
    return {first, last};
  }

  void record(const Halves& halves) {
    const Mark& cut = halves.inner.outer;
    if (std::isnan(cut.root)) {
      // Nothing was settled, so either half lists all that the whole stretch did.
      const auto [first, last] = sought_in(halves.inner);
      for (std::size_t i = first; i < last; ++i) ends_[i] = not_a_number;
      return;
    }
    for (std::size_t i = reached_by(halves.extreme); i > 0 && !(ends_[i - 1] >= cut.position);
         --i) {
      if (!std::isnan(ends_[i - 1])) ends_[i - 1] = cut.position;
    }
  }

  // Queues the next cut of a stretch. `setbacks` counts the cuts in a row after which the end lay
  // in the longer part.
  void plan(Stretch&& stretch, int setbacks) {
    const auto [first, last] = sought_in(stretch);
    if (first == last) return;
    double position = 0;
    if (std::isinf(stretch.width())) {
      position = step_beyond(stretch, counts_[first]);
    } else if (stretch.width() <= tolerance_) {
      return;
    } else {
      // A stretch that holds several ends is halved, since a prediction would serve only one.
      const bool predicts = setbacks < 2 && last - first == 1;
      double share = predicts ? predict(stretch, counts_[first], scratch_) : 0.5;
      const double rise = std::min(1.0, stretch.outer.root - stretch.inner.root);
      const double move =
          std::max(overshoot * rise * 4 * share * (1 - share), tolerance_ / stretch.width() / 4);
      share += std::clamp(0.5 - share, -move, move);
      position = stretch.inner.position + share * stretch.width();
      if (!contains(stretch, position)) position = stretch.inner.position + stretch.width() / 2;
    }
    if (!contains(stretch, position)) return;
    cuts_.push_back({std::move(stretch), position});
    setbacks_.push_back(setbacks);
  }

  static bool contains(const Stretch& stretch, double position) {
    return position > stretch.inner.position && position < stretch.outer.position;
  }

  double step_beyond(const Stretch& stretch, std::uint64_t count) {
    const Mark& mark = stretch.inner;
    const auto margin = [](const Undecided& margins) { return std::max(0.0, margins.inner); };
    const double root =
        mark.root == 0
            ? std::sqrt(outwards_.first_level)
            : mark.root + std::min(last_needed(stretch, count, margin, scratch_), longest_step) +
                  root_step;
    double position = not_a_number;
    if (root <= last_root && !doubling_) {
      position = outwards_.side * bound(*plain_, square(root), outwards_.side);
    }
    if (!(position > mark.position + tolerance_)) {
      doubling_ = true;
      position = mark.position + std::max(mark.position - origin_, plain_->standard_error());
    }
    return std::min(position, origin_ + outwards_.reach);
  }

  Profile* plain_;
  Outwards outwards_;
  double origin_;
  double tolerance_;
  std::span<const std::uint64_t> counts_;
  std::vector<double> ends_;  // the outermost positions yet seen to have each count
  std::vector<Cut> cuts_;
  std::vector<int> setbacks_;
  std::vector<double> scratch_;
  bool doubling_ = false;
};

}  // namespace

std::vector<double> outermost(const ShiftedPermutations& permutations, Profile& plain,
                              const Outwards& outwards, std::span<const std::uint64_t> counts,
                              std::size_t workers) {
  return EndSearch(plain, outwards, counts).run(permutations, workers);
}

}  // namespace trunccomp
