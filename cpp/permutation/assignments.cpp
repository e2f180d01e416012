#include "permutation/assignments.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/dispatch.hpp"
#include "kernels/permutations.hpp"

namespace trunccomp {

Assignments::Assignments(const Labels& labels, std::span<const std::int64_t> strata)
    : common_labels_(labels.size()), labels_(labels.size()) {
  for (std::size_t row = 0; row < labels.size(); ++row) {
    const auto code = static_cast<std::size_t>(strata.empty() ? 0 : strata[row]);
    if (code >= strata_.size()) strata_.resize(code + 1);
    strata_[code].rows.push_back(row);
    strata_[code].pattern.push_back(labels[row]);
  }
  for (Stratum& stratum : strata_) {
    const auto treated = static_cast<std::size_t>(std::ranges::count(stratum.pattern, 1));
    const std::size_t controls = stratum.rows.size() - treated;
    stratum.rare_label = treated < controls ? 1 : 0;
    stratum.rare_count = std::min(treated, controls);
    std::fill(std::fill_n(stratum.pattern.begin(), controls, 0), stratum.pattern.end(), 1);
    for (const std::size_t row : stratum.rows) common_labels_[row] = 1 - stratum.rare_label;
    for (std::size_t i = 0; i < stratum.rare_count; ++i) {
      choices_.push_back(static_cast<std::uint32_t>(stratum.rows.size() - i));
    }
  }
  picks_.resize(choices_.size());
  forget_draws();
}

std::optional<std::uint64_t> Assignments::count(std::uint64_t limit) const {
  std::uint64_t total = 1;
  for (const Stratum& stratum : strata_) {
    // C(n, i + 1) = C(n, i) (n - i) / (i + 1) is whole, and grows for i up to n / 2.
    for (std::size_t i = 0; i < stratum.rare_count; ++i) {
      // Dividing first, by what each factor shares with i + 1, keeps the product within 64 bits.
      const std::uint64_t shared = std::gcd(total, i + 1);
      const std::uint64_t factor = (stratum.rows.size() - i) / ((i + 1) / shared);
      if (total / shared > limit / factor) return std::nullopt;
      total = total / shared * factor;
    }
  }
  return total;
}

// A stratum's patterns are in lexicographic order, so those that go on with 0 come first.
void Assignments::jump_to(std::uint64_t position) {
  // Computes count * of / out_of exactly, without a product that could overflow.
  const auto times = [](std::uint64_t count, std::uint64_t over, std::uint64_t under) {
    return count / under * over + count % under * over / under;
  };
  position_ = position;
  for (Stratum& stratum : strata_) {
    std::size_t left = stratum.rows.size();
    std::size_t zeros = stratum.rare_label == 0 ? stratum.rare_count : left - stratum.rare_count;
    std::uint64_t patterns = 1;
    for (std::size_t i = 0; i < stratum.rare_count; ++i)
      patterns = times(patterns, left - i, i + 1);
    std::uint64_t rank = position % patterns;
    position /= patterns;
    for (std::uint8_t& label : stratum.pattern) {
      const std::uint64_t with_zero = times(patterns, zeros, left--);
      label = rank < with_zero ? 0 : 1;
      if (label == 0) {
        patterns = with_zero;
        --zeros;
      } else {
        patterns -= with_zero;
        rank -= with_zero;
      }
    }
  }
}

const Labels& Assignments::at(std::uint64_t position) {
  constexpr std::uint64_t longest_walk = 16;
  if (position < position_ || position > position_ + longest_walk) jump_to(position);
  // This counts like an odometer: a stratum that has run through its patterns starts again, and
  // advances the next.
  for (; position_ < position; ++position_) {
    for (Stratum& stratum : strata_) {
      if (std::ranges::next_permutation(stratum.pattern).found) break;
    }
  }
  for (const Stratum& stratum : strata_) {
    for (std::size_t i = 0; i < stratum.rows.size(); ++i) {
      labels_[stratum.rows[i]] = stratum.pattern[i];
    }
  }
  return labels_;
}

void Assignments::forget_draws() {
  for (Stratum& stratum : strata_) stratum.shuffled_rows = stratum.rows;
}

const Labels& Assignments::draw(Random& random) {
  labels_ = common_labels_;
  // A store to a byte could alias anything in memory, so the loop works on local copies.
  Random local = random;
  std::uint8_t* const labels = labels_.data();
  for (Stratum& stratum : strata_) {
    const std::span rows(stratum.shuffled_rows);
    const std::uint8_t label = stratum.rare_label;
    // The first steps of a Fisher-Yates shuffle.
    for (std::size_t i = 0, count = stratum.rare_count; i < count; ++i) {
      std::swap(rows[i], rows[i + local.below(rows.size() - i)]);
      labels[rows[i]] = label;
    }
  }
  random = local;
  return labels_;
}

// Undoing the shuffle's swaps takes the rare labels from the first places to their rows, so the
// rows themselves need not move. No swap then waits for a random number either.
const Labels& Assignments::draw_first(Random random) {
  if (labels_.size() > UINT32_MAX) {
    forget_draws();
    return draw(random);
  }
  labels_ = common_labels_;
  kernels().permutations->draw_below(random.state(), choices_.data(), choices_.size(),
                                     picks_.data());
  const std::uint32_t* pick = picks_.data() + picks_.size();
  std::uint8_t* const labels = labels_.data();
  for (auto stratum = strata_.rbegin(); stratum != strata_.rend(); ++stratum) {
    const std::size_t* const rows = stratum->rows.data();
    const std::uint8_t label = stratum->rare_label;
    for (std::size_t i = stratum->rare_count; i-- > 0;) {
      const std::size_t picked = rows[i + *--pick];
      labels[rows[i]] = labels[picked];
      labels[picked] = label;
    }
  }
  return labels_;
}

}  // namespace trunccomp
