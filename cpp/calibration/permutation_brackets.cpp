#include "calibration/permutation_brackets.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <memory>
#include <utility>

#include "support/arithmetic.hpp"
#include "support/parallel.hpp"

namespace trunccomp {
namespace {

constexpr std::size_t block_size = most_masks;

// Starting a thread costs about as much as this many assignments of a small trial.
constexpr std::size_t assignments_per_thread = 1024;

// A cut with up to this many undecided assignments is small: bounds would settle too few of them to
// pay for their preparation.
constexpr std::size_t small_cut = 16;

// Over a stretch, a margin departs from a straight line by about the square of the rise in the
// data's √W1. An assignment stays undecided if its margin is within this many times that square,
// for a rise of up to 1. Below the least rise, margins are taken as linear.
constexpr double close_factor = 0.25;
constexpr double straight_rise = 0.02;

// In a tiny trial with covariates W1 is not smooth. An assignment then stays undecided within this
// many times the rise itself, and none is settled as extreme over a rise greater than the second
// number.
constexpr double rough_factor = 4;
constexpr double rough_rise = 0.5;

// An assignment is settled throughout a stretch if its margin is beyond one of these at both ends.
struct Clearance {
  double behind = 0;
  double ahead = 0;
};

Clearance clearance(const Stretch& stretch, bool is_rough) {
  constexpr Clearance none{not_a_number, not_a_number};
  if (std::isnan(stretch.inner.root) || std::isnan(stretch.outer.root)) return none;
  const double rise = stretch.outer.root - stretch.inner.root;
  if (!(rise > straight_rise)) return {};
  const double limited = std::min(rise, 1.0);
  const double close = is_rough ? rough_factor * limited : close_factor * square(limited);
  return {-close, is_rough && rise > rough_rise ? none.ahead : close};
}

// Collects the assignments that stay undecided in a stretch, and counts those that are extreme
// throughout. It avoids branches, which no CPU could predict.
struct Sieve {
  Clearance clear;
  Undecided* next;
  std::uint64_t settled = 0;

  void add(const Undecided& each) {
    // These two are NaN if the margin at the outer end is.
    const double least = each.inner < each.outer ? each.inner : each.outer;
    const double most = each.inner > each.outer ? each.inner : each.outer;
    const auto is_known = static_cast<std::size_t>(!std::isnan(each.inner));
    const std::size_t ahead = is_known & static_cast<std::size_t>(least >= clear.ahead);
    const std::size_t behind = is_known & static_cast<std::size_t>(most < clear.behind);
    *next = each;
    next += 1 - ahead - behind;
    settled += ahead;
  }
};

// `scratch` has room for all the undecided assignments.
Halves divide(Stretch whole, const Mark& middle, std::span<const double> margins, bool is_rough,
              Undecided* scratch) {
  Halves halves{{whole.inner, middle, whole.settled, {}},
                {middle, whole.outer, whole.settled, std::move(whole.undecided)},
                whole.settled};
  Undecided* const all = halves.outer.undecided.data();
  Sieve inner{clearance(halves.inner, is_rough), scratch};
  Sieve outer{clearance(halves.outer, is_rough), all};
  std::uint64_t failed = 0;
  std::uint64_t behind = 0;
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const double margin = margins[i];
    const Undecided each = all[i];
    failed += std::isnan(margin) ? 1 : 0;
    behind += margin < 0 ? 1 : 0;
    inner.add({each.assignment, each.inner, margin});
    outer.add({each.assignment, margin, each.outer});
  }
  halves.not_converged = failed;
  halves.extreme += margins.size() - behind;
  halves.inner.undecided.assign(scratch, inner.next);
  halves.outer.undecided.resize(static_cast<std::size_t>(outer.next - all));
  halves.inner.settled += inner.settled;
  halves.outer.settled += outer.settled;
  return halves;
}

}  // namespace

Stretch whole_side(const ShiftedPermutations& permutations, double position) {
  Stretch side{{position, 0}, {infinity, infinity}, 0, {}};
  side.undecided.resize(permutations.size());
  for (std::uint64_t i = 0; Undecided& each : side.undecided) each = {i++, infinity, -infinity};
  return side;
}

std::vector<Halves> Cutter::make_cuts(std::vector<Cut> cuts) {
  std::size_t total = 0;
  for (const Cut& cut : cuts) total += cut.stretch.undecided.size();
  margins_.resize(std::max(margins_.size(), total));
  places_.clear();
  solved_.clear();
  for (std::size_t first = 0; const Cut& cut : cuts) {
    const std::size_t size = cut.stretch.undecided.size();
    solved_.push_back({.margins = std::span(margins_).subspan(first, size)});
    places_.push_back({side_ * cut.position});
    first += size;
  }
  if (!permutations_->is_tiny() && cuts.size() > 1) solve_small_together(cuts);
  solve_the_rest(cuts);

  const bool is_rough = permutations_->is_rough();
  std::vector<Halves> result;
  result.reserve(cuts.size());
  for (std::size_t c = 0; c < cuts.size(); ++c) {
    scratch_.resize(std::max(scratch_.size(), solved_[c].margins.size()));
    result.push_back(divide(std::move(cuts[c].stretch), {cuts[c].position, solved_[c].root},
                            solved_[c].margins, is_rough, scratch_.data()));
  }
  return result;
}

Cutter::Comparer& Cutter::comparer(std::size_t thread) {
  if (!comparers_[thread]) comparers_[thread] = std::make_unique<Comparer>(*permutations_);
  return *comparers_[thread];
}

// The solver has a lane for each assignment, which one small cut would not fill. A cut for which it
// lacks any answer is left undone.
void Cutter::solve_small_together(std::span<const Cut> cuts) {
  for (std::size_t c = 0; c < cuts.size(); c += block_size) {
    comparer(0).try_thresholds(
        std::span(places_).subspan(c, std::min(block_size, cuts.size() - c)));
    checkpoint();
  }
  const auto is_chosen = [&](std::size_t c) {
    return solved_[c].margins.size() <= small_cut && !std::isnan(places_[c].threshold);
  };
  // NOLINTBEGIN(*-member-init): only the entries that are written are read.
  std::array<Comparer::Placed, block_size> assignments;
  std::array<double, block_size> margins;
  // NOLINTEND(*-member-init)
  for (std::size_t first = 0, last = 0; first < cuts.size(); first = last) {
    std::size_t size = 0;
    for (; last < cuts.size() && size + small_cut <= block_size; ++last) {
      if (!is_chosen(last)) continue;
      for (const Undecided& each : cuts[last].stretch.undecided) {
        assignments[size++] = {each.assignment, &places_[last]};
      }
    }
    comparer(0).try_margins({assignments.data(), size}, {margins.data(), size});
    for (std::size_t c = first, next = 0; c < last; ++c) {
      if (!is_chosen(c)) continue;
      for (double& margin : solved_[c].margins) margin = margins[next++];
      solved_[c].root = std::sqrt(places_[c].threshold);
      solved_[c].is_done = count_nans(solved_[c].margins) == 0;
    }
    checkpoint();
  }
}

void Cutter::solve_the_rest(std::span<const Cut> cuts) {
  struct Block {
    std::size_t cut;
    std::size_t first;
  };
  std::vector<Block> blocks;
  std::size_t total = 0;
  for (std::size_t c = 0; c < cuts.size(); ++c) {
    if (solved_[c].is_done) continue;
    const std::size_t count = solved_[c].margins.size();
    total += count;
    blocks.push_back({c, 0});
    for (std::size_t i = block_size; i < count; i += block_size) blocks.push_back({c, i});
  }

  const std::size_t workers = std::min(workers_, 1 + total / assignments_per_thread);
  comparers_.resize(std::max(comparers_.size(), workers));
  std::atomic<std::size_t> threads{0};
  for_each_block(blocks.size(), workers, [&]() -> BlockWorker {
    return [&, own = &comparer(threads++), current = cuts.size(),
            root = not_a_number](std::size_t block) mutable {
      const auto [c, first] = blocks[block];
      if (c != current) root = own->move_to(places_[c]);
      current = c;
      if (first == 0) solved_[c].root = root;
      const auto& undecided = cuts[c].stretch.undecided;
      const std::size_t size = std::min(block_size, undecided.size() - first);
      std::array<std::uint64_t, block_size> assignments;  // NOLINT(*-member-init)
      for (std::size_t i = 0; i < size; ++i) assignments[i] = undecided[first + i].assignment;
      own->find_margins({assignments.data(), size}, solved_[c].margins.subspan(first, size));
    };
  });
}

}  // namespace trunccomp
