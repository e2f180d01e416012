// Each kernel of each target against a plain loop in long double. Inputs have exactly their size
// on the heap, so that AddressSanitizer sees a read beyond the last value.

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "helpers.hpp"

namespace trunccomp {
namespace {

constexpr double rounding = 1e-13;

// Sizes on each side of every vector width, unrolled or not.
template <class Check>
void for_each_input(Check check) {
  for_each_target([&] {
    for (std::size_t size = 1; size < 1100; size += size < 70 ? 1 : 317) {
      CAPTURE(size);
      const std::vector<double> values = skewed_arm(size, size);
      check(values, Centred{values.data(), size, 1.25, 0.125});
    }
  });
}

template <class Term>
double sum(const Centred& data, Term term) {
  long double total = 0;
  for (std::size_t i = 0; i < data.size; ++i) {
    total += term((static_cast<long double>(data.values[i]) - data.centre) * data.scale);
  }
  return static_cast<double>(total);
}

TEST_CASE("kernels: compress keeps the observed values in order") {
  for_each_input([](const std::vector<double>& values, const Centred&) {
    std::vector<double> expected = values;
    std::erase(expected, 0.0);
    for (const bool in_place : {false, true}) {
      std::vector<double> out(values.size() + kernel_padding);
      if (in_place) std::ranges::copy(values, out.begin());
      const double* input = in_place ? out.data() : values.data();
      const Extent extent = kernels().compress(input, values.size(), 0, out.data());
      out.resize(extent.count);
      CHECK(out == expected);
      CHECK(extent.min == (expected.empty() ? infinity : std::ranges::min(expected)));
      CHECK(extent.max == (expected.empty() ? -infinity : std::ranges::max(expected)));
      const Centred kept{expected.data(), expected.size(), 0, 1};
      CHECK(extent.sum == near(sum(kept, [](auto d) { return d; }), rounding));
    }
  });
}

TEST_CASE("kernels: compress notices a NaN in any lane") {
  for_each_target([] {
    for (std::size_t position = 0; position < 37; ++position) {
      std::vector<double> values = skewed_arm(37, 0);
      std::vector<double> out(values.size() + kernel_padding);
      values[position] = not_a_number;
      CHECK(std::isnan(kernels().compress(values.data(), values.size(), 0, out.data()).sum));
    }
  });
}

TEST_CASE("kernels: power sums and the nearest value") {
  for_each_input([](const std::vector<double>& values, const Centred& data) {
    const PowerSums sums = kernels().power_sums(data);
    CHECK(sums.first == near(sum(data, [](auto d) { return d; }), rounding));
    CHECK(sums.second == near(sum(data, [](auto d) { return d * d; }), rounding));
    CHECK(sums.third == near(sum(data, [](auto d) { return d * d * d; }), rounding));
    double nearest = infinity;
    for (const double x : values) nearest = std::min(nearest, std::abs(x - data.centre));
    CHECK(kernels().nearest(data) == nearest * data.scale);
  });
}

TEST_CASE("kernels: Newton sums") {
  for_each_input([](const std::vector<double>&, const Centred& data) {
    const auto r = [](long double d) { return 1 / (0.75 + 2.5 * d); };
    const NewtonSums sums = kernels().newton_sums(data, 0.75, 2.5);
    CHECK(sums.r == near(sum(data, r), rounding));
    CHECK(sums.dr == near(sum(data, [&](auto d) { return d * r(d); }), rounding));
    CHECK(sums.rr == near(sum(data, [&](auto d) { return r(d) * r(d); }), rounding));
    CHECK(sums.drr == near(sum(data, [&](auto d) { return d * r(d) * r(d); }), rounding));
    CHECK(sums.ddrr == near(sum(data, [&](auto d) { return d * d * r(d) * r(d); }), rounding));
  });
}

TEST_CASE("kernels: a product beyond the range of a double") {
  for_each_input([](const std::vector<double>&, const Centred& data) {
    for (const double lift : {-0.5, 1e6}) {
      const double expected = sum(data, [=](auto d) { return std::log2(1 + lift + 2 * d); });
      for (const std::size_t run : {1, 3, 32}) {
        const Product product = kernels().product(data, lift, 2, run);
        CHECK(std::log2(product.mantissa) + product.exponent == near(expected, rounding));
      }
    }
  });
}

TEST_CASE("kernels: the logarithm's remainder keeps its digits near 0") {
  for_each_input([](const std::vector<double>&, const Centred& data) {
    const double tilt = log_remainder_limit / 2;
    const double direct = sum(data, [=](auto d) { return std::log1p(tilt * d) - tilt * d; });
    CHECK(kernels().log_remainder(data, 0, tilt) / direct == near(1, rounding));
    const double leading = sum(data, [](auto d) { return -1e-40 * (1 + d) * (1 + d) / 2; });
    CHECK(kernels().log_remainder(data, 1e-20, 1e-20) / leading == near(1, rounding));
  });
}

TEST_CASE("kernels: the baseline is always there, and an unknown target changes nothing") {
  CHECK((std::string_view(available_kernels().back()->name) == "baseline"));
  const Kernels* before = &kernels();
  CHECK_THROWS_AS(use_kernels("avx9000"), std::invalid_argument);
  CHECK((&kernels() == before));
}

}  // namespace
}  // namespace trunccomp
