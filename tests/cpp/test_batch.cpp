#include <cstring>
#include <stdexcept>
#include <vector>

#include "batch/array_trials.hpp"
#include "batch/tests.hpp"
#include "helpers.hpp"

namespace trunccomp {
namespace {

constexpr std::ptrdiff_t patients = 13;
constexpr std::ptrdiff_t trials = 701;

struct Table {
  std::vector<double> numbers = std::vector<double>(row::count * trials);
  std::vector<double> intervals = std::vector<double>(2 * paper_contrasts * trials);
  std::vector<Reasons> reasons = std::vector<Reasons>(trials);
  std::vector<Status> statuses = std::vector<Status>(trials);
  std::vector<std::int64_t> observed = std::vector<std::int64_t>(2 * trials);

  bool operator==(const Table& other) const {
    const auto same_bits = [](const std::vector<double>& a, const std::vector<double>& b) {
      return std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
    };
    return statuses == other.statuses && observed == other.observed &&
           same_bits(numbers, other.numbers) && same_bits(intervals, other.intervals);
  }
};

// In bytes. The offset is that of the first trial's first patient.
struct Layout {
  std::ptrdiff_t offset;
  std::ptrdiff_t patient_stride;
  std::ptrdiff_t trial_stride;
};

// Tests each trial's values against one control arm, from a buffer with no byte to spare.
Table analyse(Method method, const std::vector<double>& values, Layout layout,
              std::size_t workers) {
  const std::ptrdiff_t last = std::max<std::ptrdiff_t>(0, (patients - 1) * layout.patient_stride) +
                              std::max<std::ptrdiff_t>(0, (trials - 1) * layout.trial_stride);
  std::vector<std::byte> buffer(layout.offset + last + sizeof(double));
  std::byte* first = buffer.data() + layout.offset;
  for (std::ptrdiff_t i = 0; i < patients * trials; ++i) {
    std::byte* place =
        first + i % patients * layout.patient_stride + i / patients * layout.trial_stride;
    std::memcpy(place, &values[i], sizeof(double));
  }
  const std::vector<double> control = skewed_arm(10, 0);
  const double zero = 0;
  const Axis controls{control.size(), sizeof(double)};
  const Axis across{trials, layout.trial_stride};
  const Axis along{patients, layout.patient_stride};
  const Batch batch{
      .trials = trials,
      .source = array_trials({.outcomes = {dense_arm({control.data(), {}, {&controls, 1}}),
                                           dense_arm({first, {&across, 1}, {&along, 1}})},
                              .omits_missing = true}),
      .method = method,
      .workers = workers};
  const BatchArray null(&zero, {}, {});
  Table table;
  test_batch(batch, {null, null, Level(0.95)},
             {trials, table.numbers.data(), table.statuses.data(), table.observed.data(),
              table.reasons.data(), table.intervals.data()});
  return table;
}

constexpr Layout contiguous{0, 8, 8 * patients};

TEST_CASE("batches: the same bits for any layout and any workers") {
  const std::vector<Layout> layouts{
      contiguous,
      {0, 8 * trials, 8},                             // patients on the first axis
      {1, 8, 8 * patients},                           // unaligned
      {1, 9, 9 * patients},                           // a field of packed records
      {8 * (patients * trials - 1), -8 * trials, -8}  // both axes reversed
  };
  std::vector<double> values = skewed_arm(patients * trials, 1);
  values[100] = not_a_number;
  const std::vector<double> last(values.end() - patients, values.end());
  for_each_target([&] {
    for (const Method method : {Method::splrt, Method::lrt}) {
      const Table expected = analyse(method, values, contiguous, 1);
      CHECK(expected.numbers[(row::statistic + 1) * trials - 1] ==
            near(Rows(skewed_arm(10, 0), last).model(method).test().statistic()));
      for (const Layout& layout : layouts) CHECK((analyse(method, values, layout, 3) == expected));
    }
  });
}

TEST_CASE("batches: an infinite value stops all workers") {
  std::vector<double> values = skewed_arm(patients * trials, 1);
  values[patients * 400] = -infinity;
  CHECK_THROWS_AS(analyse(Method::splrt, values, contiguous, 3), std::domain_error);
}

}  // namespace
}  // namespace trunccomp
