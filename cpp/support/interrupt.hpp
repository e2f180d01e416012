#pragma once

#include <functional>

namespace trunccomp {

// Long computations call this between steps of at most a fraction of a second. It runs the
// calling thread's innermost `InterruptScope`, if any, which stops the computation by throwing.
void checkpoint();

class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> check);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

  // Runs the check with the enclosing scope in force, so that a check may call `checkpoint`.
  void run();

 private:
  std::function<void()> check_;
  InterruptScope* enclosing_;
};

}  // namespace trunccomp
