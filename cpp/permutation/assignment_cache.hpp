#pragma once

// A calibration's assignments depend only on the seed, the number of resamples, the arms' sizes
// and the strata. So each is drawn once, kept as a bit mask, and used for every value of δ and for
// every trial of a batch that has those sizes and strata.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "kernels/permutations.hpp"
#include "permutation/assignments.hpp"

namespace trunccomp {

// All that decides a set of assignments. The rows with label 0 come first.
struct AssignmentKey {
  std::size_t zeros = 0;
  std::size_t ones = 0;
  std::uint64_t resamples = 0;
  std::uint64_t seed = 0;
  std::vector<std::int64_t> strata;  // a code for each row, or empty

  bool operator<(const AssignmentKey& other) const;
};

// The bytes that stored assignments may still take. Threads may share it.
class MemoryBudget {
 public:
  explicit MemoryBudget(std::size_t bytes) : left_(bytes) {}

  // Returns whether that many were left.
  bool take(std::size_t bytes);

 private:
  std::atomic<std::size_t> left_;
};

// Every assignment if there are at most `resamples`, and else that many at random, each from a
// random stream of its own. They are stored when first read, for as long as the budget lasts, and
// otherwise drawn again each time. Threads may share a set.
class AssignmentSet {
 public:
  AssignmentSet(AssignmentKey key, std::shared_ptr<MemoryBudget> budget);
  ~AssignmentSet();
  AssignmentSet(const AssignmentSet&) = delete;
  AssignmentSet& operator=(const AssignmentSet&) = delete;

  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool exhaustive() const { return exhaustive_; }

  // Reads the masks. It holds scratch space, so one thread owns it.
  class Reader {
   public:
    // The caller holds up to `slots` masks at a time.
    Reader(const AssignmentSet& set, std::size_t slots) : set_(&set), slots_(slots) {}

    // The mask stays valid until the next call with the same slot.
    const MaskWord* mask(std::uint64_t assignment, std::size_t slot) {
      const std::uint64_t chunk = assignment / chunk_size;
      const MaskWord* const stored = chunk < set_->chunks_.size()
                                         ? set_->chunks_[chunk].load(std::memory_order_acquire)
                                         : nullptr;
      return stored ? stored + assignment % chunk_size * set_->words_ : draw(assignment, slot);
    }

   private:
    const MaskWord* draw(std::uint64_t assignment, std::size_t slot);
    void draw_into(std::uint64_t assignment, MaskWord* mask);

    const AssignmentSet* set_;
    std::size_t slots_;
    std::optional<Assignments> assignments_;
    std::vector<MaskWord> unstored_;
  };

 private:
  friend class AssignmentCache;

  // Assignments are stored this many at a time, so that a test that stops early draws few.
  static constexpr std::size_t chunk_size = 32;

  [[nodiscard]] Assignments assignments() const;

  AssignmentKey key_;
  std::shared_ptr<MemoryBudget> budget_;
  std::size_t words_;  // in a mask
  std::uint64_t size_ = 0;
  bool exhaustive_ = false;
  mutable std::vector<std::atomic<MaskWord*>> chunks_;  // Each is null until it is drawn.
};

// The sets that the trials of one call share. Threads may share the cache. Once it is full it keeps
// what it has, since the commonest sizes are likely to have come first.
class AssignmentCache {
 public:
  static constexpr std::size_t default_bytes = std::size_t{64} << 20;

  explicit AssignmentCache(std::size_t bytes = default_bytes)
      : bytes_(bytes), budget_(std::make_shared<MemoryBudget>(bytes)) {}

  // The set may outlive the cache. One that the cache has no room for gets a budget of its own.
  std::shared_ptr<const AssignmentSet> find(AssignmentKey key);

 private:
  std::size_t bytes_;
  std::shared_ptr<MemoryBudget> budget_;
  std::mutex mutex_;
  std::map<AssignmentKey, std::shared_ptr<const AssignmentSet>> sets_;
};

}  // namespace trunccomp
