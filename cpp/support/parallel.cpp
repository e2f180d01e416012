#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <chrono>
#include <exception>
#include <future>
#include <system_error>
#include <vector>

#include "support/interrupt.hpp"

namespace trunccomp {
namespace {

// Unwinds a thread because another one failed.
struct Cancelled : std::exception {};

// How often the calling thread looks for an interrupt while it waits for the others.
constexpr auto waiting_period = std::chrono::milliseconds(20);

}  // namespace

void for_each_block(std::size_t blocks, std::size_t workers,
                    const std::function<BlockWorker()>& make_worker) {
  std::atomic<std::size_t> next_block{0};
  std::atomic<bool> cancelled{false};
  const auto work = [&] {
    const InterruptScope scope([&] {
      if (cancelled) throw Cancelled();
      checkpoint();
    });
    try {
      const BlockWorker worker = make_worker();
      for (std::size_t block = next_block++; block < blocks; block = next_block++) {
        worker(block);
        checkpoint();
      }
    } catch (const Cancelled&) {
      return;  // The thread that failed reports the cause.
    } catch (...) {
      cancelled = true;
      throw;
    }
  };

  // On Windows a new thread does not inherit this, and would round MinGW's logarithms otherwise.
  std::fenv_t environment{};
  if (std::min(workers, blocks) > 1) std::fegetenv(&environment);
  const auto help = [&] {
    std::fesetenv(&environment);
    work();
  };

  // A future from std::async joins its thread when it is destroyed.
  std::vector<std::future<void>> others;
  others.reserve(std::min(workers, blocks));
  while (others.size() + 1 < std::min(workers, blocks)) {
    try {
      others.push_back(std::async(std::launch::async, help));
    } catch (const std::system_error&) {
      break;  // The system has no more threads to give, and fewer will do.
    }
  }
  try {
    work();
    for (auto& other : others) {
      while (other.wait_for(waiting_period) != std::future_status::ready) checkpoint();
      other.get();
    }
  } catch (...) {
    cancelled = true;
    throw;
  }
}

}  // namespace trunccomp
