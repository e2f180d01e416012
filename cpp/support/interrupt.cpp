#include "support/interrupt.hpp"

#include <utility>

namespace trunccomp {
namespace {
thread_local InterruptScope* innermost = nullptr;
}

InterruptScope::InterruptScope(std::function<void()> check)
    : check_(std::move(check)), enclosing_(std::exchange(innermost, this)) {}

InterruptScope::~InterruptScope() { innermost = enclosing_; }

void InterruptScope::run() {
  innermost = enclosing_;
  try {
    check_();
  } catch (...) {
    innermost = this;
    throw;
  }
  innermost = this;
}

void checkpoint() {
  if (innermost != nullptr) innermost->run();
}

}  // namespace trunccomp
