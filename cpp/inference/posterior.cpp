#include "inference/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/parallel.hpp"
#include "support/random.hpp"

namespace trunccomp {
namespace {

// Enough work to hide the cost of handing a block out, and little enough to share a short run.
constexpr std::size_t weights_per_block = 16'384;

// In (0, 1), from the 52 highest bits.
double uniform(std::uint64_t bits) {
  return (static_cast<double>(static_cast<std::int64_t>(bits >> 12)) + 0.5) * 0x1p-52;
}

// Marsaglia and Tsang's (2000) exponential generator, which needs no logarithm 98 times in 100.
// Layers of equal area cover the density. The lowest is wider than `tail`, to stand for the rest.
class Ziggurat {
 public:
  Ziggurat() {
    widths_[0] = tail + 1;
    widths_[1] = tail;
    heights_[1] = std::exp(-tail);
    const double area = widths_[0] * heights_[1];
    for (std::size_t i = 2; i < layers; ++i) {
      heights_.at(i) = heights_.at(i - 1) + area / widths_.at(i - 1);
      widths_.at(i) = -std::log(heights_.at(i));
    }
    heights_[layers] = 1;
  }

  double draw(Random& random) const {
    const std::uint64_t bits = random.bits();
    const std::size_t layer = bits % layers;
    const double x = uniform(bits) * widths_.at(layer);
    if (x < widths_.at(layer + 1)) return x;

    const double u = uniform(random.bits());
    if (layer == 0) return tail - std::log(u);
    const double height = heights_.at(layer) + u * (heights_.at(layer + 1) - heights_.at(layer));
    // A point above the density is replaced by inversion, which is as exact as trying again.
    return height < std::exp(-x) ? x : -std::log(uniform(random.bits()));
  }

 private:
  static constexpr std::size_t layers = 256;
  static constexpr double tail = 7.69711747013104972;  // With it, the top layer ends at height 1.

  std::array<double, layers + 1> widths_{};
  std::array<double, layers + 1> heights_{};
};

}  // namespace

void draw_weights(std::uint64_t seed, std::uint64_t draw, std::span<double> weights) {
  static const Ziggurat ziggurat;
  Random random(seed, draw);
  for (double& weight : weights) weight = ziggurat.draw(random);
}

void draw_posterior(const WeightedTrial& trial, std::uint64_t seed, std::uint64_t first,
                    std::span<double> draws, std::size_t workers) {
  const std::size_t count = draws.size() / contrasts.size();
  const std::size_t block_size = 1 + weights_per_block / (1 + trial.units());
  for_each_block((count + block_size - 1) / block_size, workers, [&]() -> BlockWorker {
    return [&, weights = std::vector<double>(trial.units())](std::size_t block) mutable {
      const std::size_t end = std::min(count, (block + 1) * block_size);
      for (std::size_t i = block * block_size; i < end; ++i) {
        draw_weights(seed, first + i, weights);
        const Draw draw = trial.estimate(weights);
        for (std::size_t row = 0; row < draw.size(); ++row) draws[row * count + i] = draw.at(row);
      }
    };
  });
}

}  // namespace trunccomp
