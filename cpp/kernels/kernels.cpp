#include "kernels/kernels.hpp"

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

// The same on d, which is 0 beyond the last value.
template <class Visit>
[[gnu::always_inline]] inline void sweep(const Centred& data, Visit visit) {
  const Vector centre = broadcast(data.centre);
  const Vector scale = broadcast(data.scale);
  sweep(data.values, data.size, data.centre,
        [&](Vector x, auto mask) { visit((x - centre) * scale, mask); });
}

double number_at(const void* first, std::ptrdiff_t offset) {
  double value = 0;
  __builtin_memcpy(&value, static_cast<const char*>(first) + offset, sizeof value);
  return value;
}

// Without a branch, which no CPU could predict.
double* keep(double value, double atom, double* out) {
  *out = value;
  return out + (value != atom ? 1 : 0);
}

// Where a store goes depends on the values before it, and a load may have to wait until it knows
// that. So this loads a run of vectors, load_vector(i), before it stores any.
template <std::size_t Count, class Load>
[[gnu::always_inline]] inline double* keep_run(Load load_vector, double atom, double* out) {
  Vector run[Count];
#pragma GCC unroll 8
  for (std::size_t i = 0; i < Count; ++i) run[i] = load_vector(i);
#pragma GCC unroll 8
  for (const Vector x : run) out += store_unequal(out, x, broadcast(atom));
  return out;
}

constexpr std::size_t long_run = 6;

std::size_t compress(const void* values, std::size_t size, double atom, double* out) {
  const char* next = static_cast<const char*>(values);
  const auto vector = [&](std::size_t i) { return load(next + i * sizeof(Vector)); };
  double* end = out;
  for (; size >= long_run * lanes; size -= long_run * lanes, next += long_run * sizeof(Vector)) {
    end = keep_run<long_run>(vector, atom, end);
  }
  for (; size >= lanes; size -= lanes, next += sizeof(Vector)) end = keep_run<1>(vector, atom, end);
  for (; size > 0; --size, next += sizeof(double)) end = keep(number_at(next, 0), atom, end);
  return static_cast<std::size_t>(end - out);
}

// A few patients of each arm in turn. Where the arms lie side by side, each line of the cache is
// then fetched once, and not once for each arm.
template <std::size_t Count>
void compress_in_turn(const void* const* arms, std::size_t size, std::ptrdiff_t stride, double atom,
                      double** outs) {
  constexpr auto width = static_cast<std::ptrdiff_t>(lanes);
  // No CPU foresees so many streams, and the next group is likely to lie beside this one.
  const auto prefetch = [&](std::ptrdiff_t offset) {
    if (Count > 1)
      __builtin_prefetch(static_cast<const char*>(arms[Count - 1]) + offset + cache_line, 0, 2);
  };
  double* ends[Count];
  for (std::size_t j = 0; j < Count; ++j) ends[j] = outs[j];
  std::ptrdiff_t offset = 0;
  for (; size >= lanes; size -= lanes, offset += width * stride) {
    for (std::ptrdiff_t i = 0; i < width; ++i) prefetch(offset + i * stride);
    Vector run[Count];
#pragma GCC unroll 8
    for (std::size_t j = 0; j < Count; ++j) {
      run[j] = by_lane([&](std::ptrdiff_t i) { return number_at(arms[j], offset + i * stride); });
    }
#pragma GCC unroll 8
    for (std::size_t j = 0; j < Count; ++j)
      ends[j] += store_unequal(ends[j], run[j], broadcast(atom));
  }
  for (; size > 0; --size, offset += stride) {
    prefetch(offset);
    for (std::size_t j = 0; j < Count; ++j)
      ends[j] = keep(number_at(arms[j], offset), atom, ends[j]);
  }
  for (std::size_t j = 0; j < Count; ++j) outs[j] = ends[j];
}

void compress_strided(const void* const* arms, std::size_t count, std::size_t size,
                      std::ptrdiff_t stride, double atom, double** outs) {
  if (count == full_group) {
    compress_in_turn<full_group>(arms, size, stride, atom, outs);
  } else {
    for (std::size_t j = 0; j < count; ++j)
      compress_in_turn<1>(arms + j, size, stride, atom, outs + j);
  }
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
    // m + m z, unlike m (1 + z), has no rounding error that tied values would repeat.
    sweep({data.values + start, size, data.centre, data.scale},
          [&](Vector d, auto mask) { mantissa += mantissa * mask(lift + tilt * d); });
    exponent += take_exponent(mantissa);
  }
  return {fold(mantissa, times), fold(exponent, plus)};
}

}  // namespace

extern const RegressionKernels regression_kernels;
extern const Kernels kernels;
const Kernels kernels = {
    .name = TRUNCCOMP_NAME(TRUNCCOMP_TARGET),
    .regression = &regression_kernels,
    .compress = compress,
    .compress_strided = compress_strided,
    .summarise = summarise,
    .nearest = nearest,
    .newton_sums = newton_sums,
    .product = product,
    .advance = advance,
};

}  // namespace trunccomp::TRUNCCOMP_TARGET
