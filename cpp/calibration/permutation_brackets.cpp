#include "calibration/permutation_brackets.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>

#include "support/arithmetic.hpp"
#include "support/parallel.hpp"

namespace trunccomp {
namespace {

constexpr std::size_t block_size = most_masks;

// Starting a thread costs about as much as this many assignments of a small trial.
constexpr std::size_t assignments_per_thread = 1024;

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

Clearance margins(const Stretch& stretch, bool is_rough) {
  constexpr Clearance none{not_a_number, not_a_number};
  if (std::isnan(stretch.inner.root) || std::isnan(stretch.outer.root)) return none;
  const double rise = stretch.outer.root - stretch.inner.root;
  if (!(rise > straight_rise)) return {};
  const double limited = std::min(rise, 1.0);
  const double close = is_rough ? rough_factor * limited : close_factor * square(limited);
  return {-close, is_rough && rise > rough_rise ? none.ahead : close};
}

void add(Stretch& stretch, const Undecided& margins, const Clearance& clear) {
  if (margins.inner >= clear.ahead && margins.outer >= clear.ahead) {
    ++stretch.settled;
  } else if (!(margins.inner < clear.behind && margins.outer < clear.behind)) {
    stretch.undecided.push_back(margins);
  }
}

// What the solvers found at a cut.
struct Solved {
  double root = not_a_number;
  std::vector<double> margins;
};

Halves divide(const Cut& cut, const Solved& solved, bool is_rough) {
  const Stretch& whole = cut.stretch;
  const Mark middle{cut.position, solved.root};
  Halves halves{{whole.inner, middle, whole.settled, {}},
                {middle, whole.outer, whole.settled, {}},
                whole.settled};
  halves.inner.undecided.reserve(solved.margins.size());
  halves.outer.undecided.reserve(solved.margins.size());
  const Clearance inner_clearance = margins(halves.inner, is_rough);
  const Clearance outer_clearance = margins(halves.outer, is_rough);
  for (std::size_t i = 0; i < solved.margins.size(); ++i) {
    const auto [assignment, inner, outer] = whole.undecided[i];
    const double margin = solved.margins[i];
    if (std::isnan(margin)) ++halves.not_converged;
    if (!(margin < 0)) ++halves.extreme;
    add(halves.inner, {assignment, inner, margin}, inner_clearance);
    add(halves.outer, {assignment, margin, outer}, outer_clearance);
  }
  return halves;
}

}  // namespace

Stretch whole_side(const ShiftedPermutations& permutations, double position) {
  Stretch side{{position, 0}, {infinity, infinity}, 0, {}};
  side.undecided.reserve(permutations.size());
  for (std::uint64_t i = 0; i < permutations.size(); ++i) {
    side.undecided.push_back({i, infinity, -infinity});
  }
  return side;
}

std::vector<Halves> Cutter::make_cuts(std::span<const Cut> cuts) {
  struct Block {
    std::size_t cut;
    std::size_t first;
  };
  std::vector<Block> blocks;
  std::vector<Solved> solved(cuts.size());
  std::size_t total = 0;
  for (std::size_t c = 0; c < cuts.size(); ++c) {
    const std::size_t count = cuts[c].stretch.undecided.size();
    solved[c].margins.resize(count);
    total += count;
    blocks.push_back({c, 0});
    for (std::size_t i = block_size; i < count; i += block_size) blocks.push_back({c, i});
  }

  const std::size_t workers = std::min(workers_, 1 + total / assignments_per_thread);
  comparers_.resize(std::max(comparers_.size(), workers));
  std::atomic<std::size_t> taken{0};
  for_each_block(blocks.size(), workers, [&]() -> BlockWorker {
    auto& kept = comparers_[taken++];
    if (!kept) kept = std::make_unique<ShiftedPermutations::Comparer>(*permutations_);
    return [&, comparer = kept.get(), current = cuts.size(),
            root = not_a_number](std::size_t block) mutable {
      const auto [c, first] = blocks[block];
      if (c != current) root = comparer->move_to(side_ * cuts[c].position);
      current = c;
      if (first == 0) solved[c].root = root;
      const auto& undecided = cuts[c].stretch.undecided;
      const std::size_t size = std::min(block_size, undecided.size() - first);
      std::array<std::uint64_t, block_size> assignments;  // NOLINT(*-member-init)
      for (std::size_t i = 0; i < size; ++i) assignments[i] = undecided[first + i].assignment;
      comparer->find_margins({assignments.data(), size},
                             std::span(solved[c].margins).subspan(first, size));
    };
  });

  std::vector<Halves> result;
  result.reserve(cuts.size());
  for (std::size_t c = 0; c < cuts.size(); ++c) {
    result.push_back(divide(cuts[c], solved[c], permutations_->is_rough()));
  }
  return result;
}

}  // namespace trunccomp
