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

Summary summary_of(const double* values, std::size_t size) {
  Summary summary{values, size, static_cast<double>(size), 0, 0, 0, 0, 0, 0, 0, 0};
  Summary* const pointer = &summary;
  kernels().summarise(&pointer, 1, nullptr);
  return summary;
}

TEST_CASE("kernels: compress keeps the observed values in order") {
  for_each_input([](const std::vector<double>& values, const Centred&) {
    std::vector<double> expected = values;
    std::erase(expected, 0.0);
    for (const bool in_place : {false, true}) {
      std::vector<double> out(values.size() + kernel_padding);
      if (in_place) std::ranges::copy(values, out.begin());
      const double* input = in_place ? out.data() : values.data();
      out.resize(kernels().compress(NumberType::float64, input, values.size(), 0, out.data()));
      CHECK(out == expected);
    }
  });
}

TEST_CASE("kernels: strided arms are compressed as if each were alone") {
  for_each_input([](const std::vector<double>& values, const Centred&) {
    for (const std::size_t count : {std::size_t{2}, full_group}) {
      const std::size_t size = values.size() / count;
      if (size == 0) continue;
      std::vector kept(count, std::vector<double>(size + kernel_padding));
      std::vector<const void*> arms;
      std::vector<double*> ends;
      for (std::size_t j = 0; j < count; ++j) {
        arms.push_back(&values[j]);
        ends.push_back(kept[j].data());
      }
      const auto stride = static_cast<std::ptrdiff_t>(count * sizeof(double));
      kernels().compress_strided(NumberType::float64, arms.data(), count, size, stride, 0,
                                 ends.data());
      for (std::size_t j = 0; j < count; ++j) {
        std::vector<double> expected;
        for (std::size_t i = 0; i < size; ++i) expected.push_back(values[i * count + j]);
        std::erase(expected, 0.0);
        CHECK(std::vector(kept[j].data(), ends[j]) == expected);
      }
    }
  });
}

TEST_CASE("kernels: a NaN in any lane is kept and noticed") {
  for_each_target([] {
    for (std::size_t position = 0; position < 437; ++position) {
      std::vector<double> values = skewed_arm(position < 37 ? 37 : 437, 0);
      std::vector<double> out(values.size() + kernel_padding);
      values[position] = not_a_number;
      const std::size_t kept =
          kernels().compress(NumberType::float64, values.data(), values.size(), 0, out.data());
      CHECK(std::isnan(summary_of(out.data(), kept).centre));
    }
  });
}

TEST_CASE("kernels: a summary and the nearest value") {
  for_each_input([](const std::vector<double>& values, const Centred& data) {
    std::vector<double> padded = values;
    padded.resize(values.size() + kernel_padding, not_a_number);
    const Summary found = summary_of(padded.data(), values.size());
    CHECK(found.min == std::ranges::min(values));
    CHECK(found.max == std::ranges::max(values));
    const auto moment = [&](int power) {
      const auto term = [&](auto d) { return std::pow(d - found.offset * found.scale, power); };
      return sum({values.data(), values.size(), found.centre, found.scale}, term) / found.count;
    };
    CHECK(moment(1) == near(0, rounding));
    CHECK(found.second_moment == near(moment(2), rounding));
    CHECK(found.third_moment == near(moment(3), rounding));
    CHECK(found.fourth_moment == near(moment(4), rounding));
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

TEST_CASE("kernels: the baseline is always there, and an unknown target changes nothing") {
  CHECK((std::string_view(available_kernels().back()->name) == "baseline"));
  const Kernels* before = &kernels();
  CHECK_THROWS_AS(use_kernels("avx9000"), std::invalid_argument);
  CHECK((&kernels() == before));
}

}  // namespace
}  // namespace trunccomp
