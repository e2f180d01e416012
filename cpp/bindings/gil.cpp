#include <chrono>
#include <exception>

#include "bindings/bindings.hpp"

namespace trunccomp {
namespace {

using Clock = std::chrono::steady_clock;

// Taking the GIL can mean a wait of 5 ms, so signals are looked at only this often.
constexpr auto signal_period = std::chrono::milliseconds(100);

void take_gil(PyThreadState* thread) {
  or_sleep_at_exit([thread] { PyEval_RestoreThread(thread); });
}

}  // namespace

ReleasedGil::ReleasedGil()
    : due_(Clock::now() + signal_period),
      scope_([this] { check_signals(); }),
      thread_(PyEval_SaveThread()) {}

ReleasedGil::~ReleasedGil() { take_gil(thread_); }

void ReleasedGil::check_signals() {
  if (Clock::now() < due_) return;
  take_gil(thread_);
  // The check may collect garbage, and so run any Python code.
  const std::exception_ptr raised = or_sleep_at_exit(PyErr_CheckSignals) == 0
                                        ? nullptr
                                        : std::make_exception_ptr(py::error_already_set());
  thread_ = PyEval_SaveThread();
  if (raised) std::rethrow_exception(raised);
  due_ = Clock::now() + signal_period;
}

}  // namespace trunccomp
