#include "kernels/kernels.hpp"

#include "kernels/vector.hpp"

#define TRUNCCOMP_QUOTE(name) #name
#define TRUNCCOMP_NAME(name) TRUNCCOMP_QUOTE(name)

namespace trunccomp::TRUNCCOMP_TARGET {
namespace {

constexpr double huge = __builtin_inf();
constexpr auto plus = [](auto a, auto b) { return a + b; };
constexpr auto times = [](auto a, auto b) { return a * b; };
constexpr auto lesser = [](auto a, auto b) { return a < b ? a : b; };
constexpr auto greater = [](auto a, auto b) { return a > b ? a : b; };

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

// The same on d, which is 0 beyond the last value.
template <class Visit>
[[gnu::always_inline]] inline void sweep(const Centred& data, Visit visit) {
  const Vector centre = broadcast(data.centre);
  const Vector scale = broadcast(data.scale);
  sweep(data.values, data.size, data.centre,
        [&](Vector x, auto mask) { visit((x - centre) * scale, mask); });
}

Extent compress(const double* values, std::size_t size, double atom, double* out) {
  const Vector atoms = broadcast(atom);
  Vector min = broadcast(huge);
  Vector max = broadcast(-huge);
  Vector sum{};
  std::size_t count = 0;
  sweep(values, size, atom, [&](Vector x, auto /*mask*/) {
    count += store_unequal(out + count, x, atoms);
    min = lesser(x != atoms ? x : broadcast(huge), min);
    max = greater(x != atoms ? x : broadcast(-huge), max);
    sum += x != atoms ? x : Vector{};
  });
  return {count, fold(min, lesser), fold(max, greater), fold(sum, plus)};
}

PowerSums power_sums(const Centred& data) {
  Vector first{};
  Vector second{};
  Vector third{};
  sweep(data, [&](Vector d, auto /*mask*/) {
    const Vector square = d * d;
    first += d;
    second += square;
    third += square * d;
  });
  return {fold(first, plus), fold(second, plus), fold(third, plus)};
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
    const Vector weight = mask(reciprocal(level + tilt * d));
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
  constexpr int fraction_bits = 52;
  constexpr std::int64_t bias = 1023;
  Vector mantissa = broadcast(1);
  Bits exponent{};
  for (std::size_t start = 0; start < data.size; start += run * lanes) {
    const std::size_t size = lesser(run * lanes, data.size - start);
    // m + m z, unlike m (1 + z), has no rounding error that tied values would repeat.
    sweep({data.values + start, size, data.centre, data.scale},
          [&](Vector d, auto mask) { mantissa += mantissa * mask(lift + tilt * d); });
    const Bits power = (Bits(mantissa) >> fraction_bits) - bias;
    exponent += power;
    mantissa = Vector(Bits(mantissa) - power * (std::int64_t{1} << fraction_bits));
  }
  return {fold(mantissa, times), fold(__builtin_convertvector(exponent, Vector), plus)};
}

double log_remainder(const Centred& data, double lift, double tilt) {
  // At the limit on z, the first term left out is 1e-16 of the sum.
  constexpr int last_power = 11;
  Vector sum{};
  sweep(data, [&](Vector d, auto mask) {
    const Vector z = mask(lift + tilt * d);
    Vector series = broadcast(1.0 / last_power);
#pragma GCC unroll 16
    for (int power = last_power - 1; power >= 2; --power) series = 1.0 / power - z * series;
    sum -= z * z * series;
  });
  return fold(sum, plus);
}

}  // namespace

extern const RegressionKernels regression_kernels;
extern const Kernels kernels;
const Kernels kernels = {
    .name = TRUNCCOMP_NAME(TRUNCCOMP_TARGET),
    .regression = &regression_kernels,
    .compress = compress,
    .power_sums = power_sums,
    .nearest = nearest,
    .newton_sums = newton_sums,
    .product = product,
    .log_remainder = log_remainder,
};

}  // namespace trunccomp::TRUNCCOMP_TARGET
