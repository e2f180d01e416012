#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "inference/model.hpp"
#include "support/random.hpp"

namespace trunccomp {

// The permutations of a trial's arm labels within its strata. Each is called an assignment.
class Assignments {
 public:
  Assignments(const Labels& labels, std::span<const std::int64_t> strata);

  // Returns the number of distinct assignments, or nothing if it exceeds `limit`.
  [[nodiscard]] std::optional<std::uint64_t> count(std::uint64_t limit) const;

  // The assignment at this position in a fixed order. The next position is the quickest.
  const Labels& at(std::uint64_t position);

  // Makes the draws that follow depend on their random stream alone.
  void forget_draws();
  const Labels& draw(Random& random);

  // What `draw` would give after `forget_draws`, in less time.
  const Labels& draw_first(Random random);

 private:
  struct Stratum {
    std::vector<std::size_t> rows;
    std::vector<std::size_t> shuffled_rows;
    Labels pattern;           // the labels of `rows` at the current position
    std::uint8_t rare_label;  // the label that fewer rows have, so that fewer need drawing
    std::size_t rare_count;
  };

  void jump_to(std::uint64_t position);

  std::vector<Stratum> strata_;
  Labels common_labels_;
  Labels labels_;

  // For each step of a shuffle: how many rows it can pick from, and which of them it picked.
  std::vector<std::uint32_t> choices_;
  std::vector<std::uint32_t> picks_;
  std::uint64_t position_ = 0;
};

}  // namespace trunccomp
