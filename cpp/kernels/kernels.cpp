#include "kernels/kernels.hpp"

#include "kernels/compress.hpp"
#include "kernels/empirical_likelihood.hpp"
#include "kernels/lanes.hpp"
#include "kernels/moments.hpp"
#include "kernels/vector.hpp"

#define TRUNCCOMP_QUOTE(name) #name
#define TRUNCCOMP_NAME(name) TRUNCCOMP_QUOTE(name)

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

// Calls visit(x, mask) on each vector of values. Lanes beyond the last value hold `fill`, and
// mask(v) sets those lanes of v to 0.
template <class Visit>
[[gnu::always_inline]] inline void sweep(const double* values, std::size_t size, double fill,
                                         Visit visit) {
  std::size_t i = 0;
  for (; i + lanes <= size; i += lanes) visit(load(values + i), [](Vector v) { return v; });
  if (const std::size_t rest = size - i; rest > 0) {
    visit(load_first(values + i, rest, fill), [rest](Vector v) { return keep_first(v, rest); });
  }
}

// Does the same with the centred and scaled values d, which are 0 beyond the last value.
template <class Visit>
[[gnu::always_inline]] inline void sweep(const Centred& data, Visit visit) {
  const Vector centre = broadcast(data.centre);
  const Vector scale = broadcast(data.scale);
  sweep(data.values, data.size, data.centre,
        [&](Vector x, auto mask) { visit((x - centre) * scale, mask); });
}

double nearest(const Centred& data) {
  Vector distance = broadcast(huge);
  sweep(data.values, data.size, huge, [&](Vector x, auto /*mask*/) {
    distance = lesser(greater(x - data.centre, data.centre - x), distance);
  });
  return fold(distance, lesser) * data.scale;
}

NewtonSums newton_sums(const Centred& data, double level, double tilt) {
  Vector r{};
  Vector dr{};
  Vector rr{};
  Vector drr{};
  Vector ddrr{};
  sweep(data, [&](Vector d, auto mask) {
    const Vector weight = mask(quotient(broadcast(1), level + tilt * d));
    const Vector weighted = d * weight;
    r += weight;
    dr += weighted;
    rr += weight * weight;
    drr += weighted * weight;
    ddrr += weighted * weighted;
  });
  return {fold(r, plus), fold(dr, plus), fold(rr, plus), fold(drr, plus), fold(ddrr, plus)};
}

Product product(const Centred& data, double lift, double tilt, std::size_t run) {
  Vector mantissa = broadcast(1);
  Vector exponent{};
  for (std::size_t start = 0; start < data.size; start += run * lanes) {
    const std::size_t size = lesser(run * lanes, data.size - start);
    // Writing m + m z avoids the rounding of 1 + z, which tied values would repeat and so
    // accumulate.
    sweep({data.values + start, size, data.centre, data.scale},
          [&](Vector d, auto mask) { mantissa += mantissa * mask(lift + tilt * d); });
    exponent += take_exponent(mantissa);
  }
  return {fold(mantissa, times), fold(exponent, plus)};
}

std::int32_t count_falls(const std::int32_t* positions, std::int32_t size) {
  std::int32_t falls = 0;
  for (std::int32_t i = 1; i < size; ++i) falls += positions[i] <= positions[i - 1] ? 1 : 0;
  return falls;
}

}  // namespace

extern const RegressionKernels regression_kernels;
extern const PermutationKernels permutation_kernels;
extern const Kernels kernels;
const Kernels kernels = {
    .name = TRUNCCOMP_NAME(TRUNCCOMP_TARGET),
    .regression = &regression_kernels,
    .permutations = &permutation_kernels,
    .compress = compress,
    .compress_strided = compress_strided,
    .summarise = summarise,
    .nearest = nearest,
    .newton_sums = newton_sums,
    .product = product,
    .advance = advance,
    .count_falls = count_falls,
};

}  // namespace trunccomp::TRUNCCOMP_TARGET
