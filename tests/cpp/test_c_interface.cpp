// Whatever a C caller passes, it gets a status and a message, and the sanitizers find no fault.

#include <array>
#include <cstdlib>
#include <cstring>
#include <new>
#include <string>
#include <utility>

#include "c_interface/trunccomp.h"
#include "helpers.hpp"

namespace {

// Once this counts down to 0, the calling thread's next allocation fails.
thread_local long allocations_left = -1;

}  // namespace

// NOLINTBEGIN(cppcoreguidelines-no-malloc)
void* operator new(std::size_t size) {
  if (allocations_left >= 0 && allocations_left-- == 0) throw std::bad_alloc();
  if (void* const memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  return std::malloc(size + 1);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
// NOLINTEND(cppcoreguidelines-no-malloc)

namespace trunccomp {
namespace {

constexpr std::int64_t huge = std::int64_t{1} << 62;

// Draws arguments, each of which is odd once in `rarity` times.
class Caller {
 public:
  Caller(std::uint64_t seed, std::uint64_t rarity) : random_(seed, 0), rarity_(rarity) {}

  bool chance(std::uint64_t one_in) { return random_.below(one_in) == 0; }
  int below(int bound) {
    return static_cast<int>(random_.below(static_cast<std::uint64_t>(bound)));
  }

  template <class Value>
  Value pick(Value usual, std::initializer_list<Value> odd) {
    return rarity_ > 0 && chance(rarity_) ? odd.begin()[random_.below(odd.size())] : usual;
  }
  template <class Value>
  Value* pointer(Value* usual) {
    return pick<Value*>(usual, {nullptr});
  }
  std::int64_t count(std::int64_t usual) { return pick<std::int64_t>(usual, {0, -1, huge, -huge}); }
  int choice(int choices) { return pick(below(choices), {-2, choices, 1 << 30}); }
  double number(double usual) {
    return pick(usual, {not_a_number, infinity, -1e300, 1e-320, 0.0, 95.0});
  }

  const double* numbers(std::int64_t size) {
    std::vector<double>& values = numbers_.emplace_back(size);
    for (double& value : values) value = chance(3) ? 0 : std::ceil(20 * uniform(random_));
    values[random_.below(values.size())] = number(1);
    return pointer(values.data());
  }
  const std::int32_t* codes(std::int64_t size, int levels) {
    std::vector<std::int32_t>& values = codes_.emplace_back(size);
    for (std::int32_t& value : values) value = below(levels);
    values[random_.below(values.size())] = pick(0, {-1, INT32_MIN, INT32_MAX});
    return pointer(values.data());
  }

 private:
  Random random_;
  std::uint64_t rarity_;
  std::vector<std::vector<double>> numbers_;
  std::vector<std::vector<std::int32_t>> codes_;
};

struct Seen {
  int answers = 0;
  int errors = 0;
  int without_memory = 0;

  // It allocates nothing unless a check fails. `first` is the call's first output, if it has one.
  bool note(int status, const double* first = nullptr) {
    const bool is_error = TRUNCCOMP_IS_ERROR(status);
    const bool is_nan = first != nullptr && std::isnan(*first);
    if ((status != 0 || is_nan) && std::strlen(trunccomp_message()) == 0)
      FAIL_CHECK("no message for ", status);
    ++(is_error ? errors : answers);
    without_memory += status == TRUNCCOMP_NO_MEMORY ? 1 : 0;
    return !is_error;
  }
};

trunccomp_trial draw_trial(Caller& caller, int n) {
  trunccomp_trial trial{};
  trial.size = caller.pick<std::size_t>(sizeof trial, {0, 8, std::size_t{1} << 40});
  trial.patients = caller.count(n);
  trial.outcome = caller.numbers(n);
  trial.treated = caller.codes(n, 2);
  trial.atom = caller.number(0);
  if (caller.chance(4)) (caller.chance(2) ? trial.died : trial.lost) = caller.codes(n, 2);
  if (caller.chance(2)) {
    trial.columns = caller.count(2);
    trial.covariates = caller.numbers(2 * n);
  }
  if (caller.chance(3)) trial.cluster = caller.codes(n, 8);
  if (caller.chance(3)) trial.strata = caller.codes(n, 3);
  return trial;
}

void question(Caller& caller, Seen& seen, const trunccomp_trial& trial) {
  trunccomp_fit* fit = nullptr;
  const bool is_made =
      seen.note(trunccomp_fit_new(caller.pointer(&trial), caller.choice(2), caller.pointer(&fit)));
  if (is_made != (fit != nullptr)) FAIL_CHECK("an error made a fit, or a success none");
  // With covariates, calibrating so small a trial is slow.
  if (caller.chance(trial.columns == 0 ? 2 : 16)) {
    trunccomp_fit* calibrated = nullptr;
    seen.note(trunccomp_fit_calibrate(fit, caller.count(29), 1, caller.pick(1, {-1, 2, 1 << 30}),
                                      caller.pointer(&calibrated)));
    trunccomp_fit_free(std::exchange(fit, calibrated));
  }
  trunccomp_joint joint{};
  std::array<double, 16> out{};
  const std::array axis{-1.0, 0.0, caller.number(0.5), 0.7};
  const auto output = [&] { return caller.pointer(out.data()); };
  const auto kind = [&] { return caller.choice(5) - 1; };
  const auto level = [&] { return caller.number(0.5); };
  seen.note(
      trunccomp_fit_joint_test(fit, caller.number(0), caller.number(0.2), caller.pointer(&joint)),
      &joint.pvalue);
  seen.note(trunccomp_fit_estimate(fit, caller.choice(7), output()), out.data());
  seen.note(trunccomp_fit_interval(fit, caller.choice(7), kind(), level(), output()), out.data());
  seen.note(trunccomp_fit_test(fit, caller.choice(7), kind(), caller.number(0.1),
                               caller.choice(3) - 1, output()),
            out.data());
  seen.note(trunccomp_fit_profile(fit, caller.choice(7), caller.count(4),
                                  caller.pointer(axis.data()), output()),
            out.data());
  seen.note(trunccomp_fit_region(fit, level(), caller.count(4), output(), caller.pointer(&out[8])),
            out.data());
  seen.note(trunccomp_fit_surface(fit, caller.count(4), caller.pointer(axis.data()),
                                  caller.count(4), axis.data(), output()),
            out.data());
  trunccomp_fit_free(fit);
}

trunccomp_batch draw_batch(Caller& caller, int n) {
  constexpr int trials = 3;
  trunccomp_batch batch{};
  batch.size = caller.pick<std::size_t>(sizeof batch, {0, 8});
  batch.trials = caller.count(trials);
  batch.atom = caller.number(0);
  batch.method = caller.choice(2);
  batch.keeps_lost = caller.below(2);
  batch.omits_missing = caller.below(2);
  batch.columns = caller.count(caller.below(2));
  batch.n_resamples = caller.count(caller.chance(batch.columns == 0 ? 3 : 16) ? 19 : 0);
  batch.null_mean_diff = caller.number(0);
  batch.confidence_level = caller.number(0.5 * caller.below(2));
  batch.contrasts = static_cast<unsigned>(caller.chance(2) ? caller.choice(128) : 0);
  batch.workers = caller.pick(1, {-1, 0, 2});
  const bool has_clusters = caller.chance(3);
  for (int arm = 0; arm < 2; ++arm) {
    batch.patients[arm] = caller.count(n);
    batch.outcome[arm] = caller.numbers(trials * n);
    if (batch.columns != 0) batch.covariates[arm] = caller.numbers(trials * n);
    if (batch.n_resamples != 0) batch.strata[arm] = caller.codes(trials * n, 2);
    if (has_clusters) batch.cluster[arm] = caller.codes(trials * n, 6);
  }
  return batch;
}

void test_many(Caller& caller, Seen& seen, const trunccomp_batch& batch) {
  trunccomp_results* results = nullptr;
  const bool is_made =
      seen.note(trunccomp_test_many(caller.pointer(&batch), caller.pointer(&results)));
  int columns = 0;
  while (const double* const column = trunccomp_results_column(results, columns)) {
    if (trunccomp_results_name(results, columns++) == nullptr || column[2] == -7.5)
      FAIL_CHECK("a bad column");
  }
  if (is_made != (columns > 0)) FAIL_CHECK("an error made results, or a success none");
  trunccomp_results_free(results);
}

TEST_CASE("C: odd arguments give a status and a message") {
  Seen seen;
  for (std::uint64_t seed = 0; seed < 800; ++seed) {
    INFO("seed ", seed);
    Caller caller(seed, 25);
    const int n = 1 + caller.below(40);
    question(caller, seen, draw_trial(caller, n));
    test_many(caller, seen, draw_batch(caller, n));
  }
  CHECK(seen.answers > 1500);
  CHECK(seen.errors > 1500);
}

TEST_CASE("C: a lack of memory at any allocation gives a status") {
  Seen seen;
  for (std::uint64_t seed = 0; seed < 800; ++seed) {
    INFO("seed ", seed);
    Caller caller(seed, 0);
    const trunccomp_trial trial = draw_trial(caller, 30);
    const trunccomp_batch batch = draw_batch(caller, 20);
    const long first_to_fail = caller.below(1 << (1 + seed % 10));
    allocations_left = first_to_fail;
    question(caller, seen, trial);
    allocations_left = first_to_fail;
    test_many(caller, seen, batch);
    allocations_left = -1;
  }
  CHECK(seen.without_memory > 500);
}

TEST_CASE("C: a struct from a later header is read unless it sets a new field") {
  Caller caller(3, 0);
  struct {
    trunccomp_trial known;
    std::int64_t added;
  } later{{}, 0};
  later.known.size = sizeof later;
  later.known.patients = 30;
  later.known.outcome = caller.numbers(30);
  later.known.treated = caller.codes(30, 2);
  trunccomp_fit* fit = nullptr;
  CHECK(trunccomp_fit_new(&later.known, TRUNCCOMP_SPLRT, &fit) == 0);
  trunccomp_fit_free(fit);
  later.added = 1;
  CHECK(trunccomp_fit_new(&later.known, TRUNCCOMP_SPLRT, &fit) == TRUNCCOMP_BAD_ARGUMENT);
  CHECK(std::string(trunccomp_message()).find("Upgrade") != std::string::npos);
}

TEST_CASE("C: a long batch can be interrupted") {
  Caller caller(1, 0);
  trunccomp_batch batch{};
  batch.size = sizeof batch;
  batch.trials = 100;
  batch.n_resamples = 100'000'000;
  batch.workers = 2;
  for (int arm = 0; arm < 2; ++arm) {
    batch.patients[arm] = 100;
    batch.outcome[arm] = caller.numbers(100 * 100);
  }
  int calls = 0;
  trunccomp_set_interrupt([](void* count) { return ++*static_cast<int*>(count) - 1; }, &calls);
  trunccomp_results* results = nullptr;
  CHECK(trunccomp_test_many(&batch, &results) == TRUNCCOMP_INTERRUPTED);
  trunccomp_set_interrupt(nullptr, nullptr);
  CHECK(calls == 2);
  CHECK(results == nullptr);
}

}  // namespace
}  // namespace trunccomp
