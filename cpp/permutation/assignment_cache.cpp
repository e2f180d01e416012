#include "permutation/assignment_cache.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "permutation/mean_permuter.hpp"
#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// Only this many of a set's assignments are stored, which keeps its list of chunks short.
constexpr std::uint64_t most_stored = 1 << 17;

// Ample for a set's own members and its place in the cache.
constexpr std::size_t bytes_per_set = 512;

// From this many rows, drawing a chunk takes long enough to need checkpoints inside it.
constexpr std::size_t many_rows = 10'000;

}  // namespace

bool AssignmentKey::operator<(const AssignmentKey& other) const {
  return std::tie(zeros, ones, resamples, seed, strata) <
         std::tie(other.zeros, other.ones, other.resamples, other.seed, other.strata);
}

bool MemoryBudget::take(std::size_t bytes) {
  std::size_t left = left_.load();
  while (left >= bytes && !left_.compare_exchange_weak(left, left - bytes)) {
  }
  return left >= bytes;
}

AssignmentSet::AssignmentSet(AssignmentKey key, std::shared_ptr<MemoryBudget> budget)
    : key_(std::move(key)), budget_(std::move(budget)), words_(words_for(key_.zeros + key_.ones)) {
  const auto all = assignments().count(key_.resamples);
  size_ = all.value_or(key_.resamples);
  exhaustive_ = all.has_value();
  chunks_ = decltype(chunks_)((std::min(size_, most_stored) + chunk_size - 1) / chunk_size);
}

AssignmentSet::~AssignmentSet() {
  for (const auto& chunk : chunks_) delete[] chunk.load();
}

Assignments AssignmentSet::assignments() const {
  Labels labels(key_.zeros, 0);
  labels.resize(key_.zeros + key_.ones, 1);
  return {labels, key_.strata};
}

const MaskWord* AssignmentSet::Reader::draw(std::uint64_t assignment, std::size_t slot) {
  const std::size_t words = set_->words_;
  const std::uint64_t chunk = assignment / chunk_size;
  if (chunk >= set_->chunks_.size() ||
      !set_->budget_->take(chunk_size * words * sizeof(MaskWord))) {
    unstored_.resize(slots_ * words);
    draw_into(assignment, &unstored_[slot * words]);
    return &unstored_[slot * words];
  }
  auto masks = std::make_unique<MaskWord[]>(chunk_size * words);
  for (std::size_t i = 0; i < chunk_size && chunk * chunk_size + i < set_->size_; ++i) {
    draw_into(chunk * chunk_size + i, &masks[i * words]);
  }
  // Another thread may have stored the same masks meanwhile.
  MaskWord* stored = nullptr;
  if (set_->chunks_[chunk].compare_exchange_strong(stored, masks.get())) stored = masks.release();
  return stored + assignment % chunk_size * words;
}

void AssignmentSet::Reader::draw_into(std::uint64_t assignment, MaskWord* mask) {
  Assignments& all = assignments_ ? *assignments_ : assignments_.emplace(set_->assignments());
  const Random random(set_->key_.seed, assignment);
  const Labels& labels = set_->exhaustive_ ? all.at(assignment) : all.draw_first(random);
  if (labels.size() >= many_rows) checkpoint();
  pack_labels(labels, mask);
}

std::shared_ptr<const AssignmentSet> AssignmentCache::find(AssignmentKey key) {
  {
    const std::scoped_lock lock(mutex_);
    if (const auto found = sets_.find(key); found != sets_.end()) return found->second;
  }
  auto set = std::make_shared<AssignmentSet>(key, budget_);
  const std::size_t numbers = set->chunks_.size() + 2 * key.strata.size();
  if (!budget_->take(bytes_per_set + numbers * sizeof(std::int64_t))) {
    set->budget_ = std::make_shared<MemoryBudget>(bytes_);
    return set;
  }
  const std::scoped_lock lock(mutex_);
  return sets_.emplace(std::move(key), std::move(set)).first->second;
}

}  // namespace trunccomp
