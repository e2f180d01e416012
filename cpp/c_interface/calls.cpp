#include "c_interface/calls.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <new>

#include "calibration/resolution.hpp"
#include "two_sample/sample.hpp"

namespace trunccomp::c {
namespace {

constexpr auto interrupt_period = std::chrono::milliseconds(100);
constexpr int most_workers = 4096;

struct Interrupted : std::exception {};

struct ThreadState {
  std::array<char, 2048> message;
  std::size_t length;
  int (*should_stop)(void*);
  void* data;
};
thread_local ThreadState state{};

}  // namespace

void say(std::string_view sentences) noexcept {
  auto& [message, length, should_stop, data] = state;
  const bool follows = length > 0 && !sentences.empty();
  for (const std::string_view part : {std::string_view(follows ? " " : ""), sentences}) {
    const std::size_t count = std::min(part.size(), message.size() - 1 - length);
    part.copy(message.data() + length, count);
    length += count;
  }
  message[length] = 0;
}

void begin_call() noexcept { state.message[state.length = 0] = 0; }

// The first checkpoint of a call only starts the clock.
void heed_interrupt(std::chrono::steady_clock::time_point& due) {
  if (state.should_stop == nullptr) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < due) return;
  if (due != decltype(now){} && state.should_stop(state.data) != 0) throw Interrupted();
  due = now + interrupt_period;
}

int status_of_exception() noexcept {
  begin_call();
  try {
    throw;
  } catch (const Interrupted&) {
    say("The computation was interrupted.");
    return TRUNCCOMP_INTERRUPTED;
  } catch (const std::bad_alloc&) {
    say("There is not enough memory. Ask for less at a time.");
    return TRUNCCOMP_NO_MEMORY;
  } catch (const std::domain_error& error) {
    // The core's own messages complete this sentence.
    std::array<char, 512> sentence{};
    std::snprintf(sentence.data(), sentence.size(), "The data cannot be analysed: %s.",
                  error.what());
    say(sentence.data());
  } catch (const std::exception& error) {
    say(error.what());
  } catch (...) {
    say("The computation failed for an unknown cause.");
  }
  return TRUNCCOMP_BAD_ARGUMENT;
}

Method checked_method(int method) {
  require(method == TRUNCCOMP_SPLRT || method == TRUNCCOMP_LRT,
          "The method must be TRUNCCOMP_SPLRT or TRUNCCOMP_LRT.");
  return method == TRUNCCOMP_LRT ? Method::lrt : Method::splrt;
}

double checked_atom(double atom) {
  require(!(std::abs(atom) > largest_outcome),
          "The atom must be a finite number, of size at most 1e290.");
  return atom;
}

Level checked_level(double confidence_level) {
  require(confidence_level > 0 && confidence_level < 1,
          "The confidence level must lie strictly between 0 and 1. For 95%, give 0.95.");
  return Level(confidence_level);
}

std::size_t checked_workers(int workers) {
  require(workers >= 0 && workers <= most_workers,
          "The number of workers must be from 1 to 4,096.");
  return static_cast<std::size_t>(std::max(workers, 1));
}

std::uint64_t checked_resamples(std::int64_t resamples) {
  require(resamples >= 1 && resamples <= most_resamples,
          "The number of resamples must be from 1 to 100,000,000.");
  return static_cast<std::uint64_t>(resamples);
}

Null checked_null(double mean_diff, double log_odds_ratio) {
  require(std::isfinite(mean_diff) && std::isfinite(log_odds_ratio),
          "A null value must be finite.");
  return {mean_diff, log_odds_ratio};
}

void require_resolution(std::uint64_t resamples, const Level& level, int df) {
  const double enough = resamples_to_resolve(level.chi_squared(df), fewest_in_tail);
  if (static_cast<double>(resamples) >= enough) return;
  std::array<char, 256> sentence{};
  std::snprintf(sentence.data(), sentence.size(),
                "The resamples are too few for %s at this level. Calibrate with %.0f or more.",
                df == 1 ? "an interval" : "a region or a projected interval", enough);
  throw std::invalid_argument(sentence.data());
}

}  // namespace trunccomp::c

const char* trunccomp_message() { return trunccomp::c::state.message.data(); }

void trunccomp_set_interrupt(int (*should_stop)(void* data), void* data) {
  trunccomp::c::state.should_stop = should_stop;
  trunccomp::c::state.data = data;
}
