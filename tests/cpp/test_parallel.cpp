#include <algorithm>
#include <atomic>
#include <memory>
#include <stdexcept>
#include <thread>
#include <vector>

#include "helpers.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace trunccomp {
namespace {

// Only an exception from `checkpoint` ends this.
[[noreturn]] void work_for_ever() {
  for (;;) {
    checkpoint();
    std::this_thread::yield();
  }
}

TEST_CASE("threads: each block runs once, and in order within a worker") {
  for (const std::size_t workers : {1, 2, 7}) {
    for (const std::size_t blocks : {0, 1, 3, 1000}) {
      std::vector<int> runs(blocks);
      std::atomic<std::size_t> made{0};
      for_each_block(blocks, workers, [&]() -> BlockWorker {
        ++made;
        return [&, next = std::size_t{0}](std::size_t block) mutable {
          if (block >= next) ++runs[block];
          next = block + 1;
        };
      });
      CHECK(runs == std::vector<int>(blocks, 1));
      CHECK(made.load() <= std::clamp<std::size_t>(blocks, 1, workers));
    }
  }
}

TEST_CASE("threads: workers run at the same time, and are gone on return") {
  const auto token = std::make_shared<int>();
  std::atomic<int> arrived{0};
  for_each_block(3, 3, [&]() -> BlockWorker {
    return [&, token](std::size_t) {
      ++arrived;
      while (arrived < 3) std::this_thread::yield();
    };
  });
  CHECK(token.use_count() == 1);
}

TEST_CASE("threads: an exception on any thread stops the others and is thrown again") {
  const auto caller = std::this_thread::get_id();
  for (const bool on_caller : {true, false}) {
    const auto make_worker = [&]() -> BlockWorker {
      return [&](std::size_t) {
        if ((std::this_thread::get_id() == caller) == on_caller) throw std::range_error("cause");
        work_for_ever();
      };
    };
    CHECK_THROWS_WITH_AS(for_each_block(100, 4, make_worker), "cause", std::range_error);
  }
}

TEST_CASE("threads: a worker that cannot be made is an exception too") {
  const auto make_worker = []() -> BlockWorker { throw std::bad_alloc(); };
  CHECK_THROWS_AS(for_each_block(100, 3, make_worker), std::bad_alloc);
}

TEST_CASE("threads: the caller answers an interrupt while it only waits for others") {
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> other_is_busy{false};
  int checks = 0;
  const InterruptScope scope([&] {
    CHECK((std::this_thread::get_id() == caller));
    if (++checks == 3) throw std::runtime_error("interrupt");
  });
  const auto make_worker = [&]() -> BlockWorker {
    return [&](std::size_t) {
      if (std::this_thread::get_id() != caller) {
        other_is_busy = true;
        work_for_ever();
      }
      while (!other_is_busy) std::this_thread::yield();
    };
  };
  CHECK_THROWS_WITH(for_each_block(2, 2, make_worker), "interrupt");
}

TEST_CASE("interrupts: scopes nest, and end with their block") {
  int outer_checks = 0;
  int inner_checks = 0;
  {
    const InterruptScope outer([&] { ++outer_checks; });
    {
      const InterruptScope inner([&] {
        ++inner_checks;
        checkpoint();
      });
      checkpoint();
    }
    checkpoint();
  }
  checkpoint();
  CHECK(inner_checks == 1);
  CHECK(outer_checks == 2);
}

}  // namespace
}  // namespace trunccomp
