#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <span>
#include <stdexcept>
#include <thread>

#include "support/interrupt.hpp"

namespace trunccomp {

namespace py = pybind11;

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T, int Flags>
std::span<const T> elements(const py::array_t<T, Flags>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// Before 3.14, an exiting Python ends any other thread that asks for the GIL. With glibc that
// unwinds the stack, which aborts at a destructor, or frees Python objects without the GIL. So
// such a thread sleeps until the process is gone, as it does from 3.14 on.
template <class Call>
auto or_sleep_at_exit(Call call) {
  try {
    return call();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

// Gives up the GIL for its lifetime. Unlike pybind11's guards, it is safe in a daemon thread that
// is still computing when Python exits, so the bindings use no other.
class ReleasedGil {
 public:
  ReleasedGil();
  ~ReleasedGil();
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;

 private:
  // Runs Python's signal handlers now and then, and throws what they raise.
  void check_signals();

  std::chrono::steady_clock::time_point due_;
  InterruptScope scope_;
  PyThreadState* thread_;
};

// Runs `compute` with the GIL released, and lets Ctrl-C stop it at its next `checkpoint`.
template <class Compute>
auto without_gil(Compute&& compute) {
  ReleasedGil released;
  return compute();
}

// Ctrl-C reaches only the main thread, which stops Python's other threads through this.
struct StopFlag {
  std::atomic<bool> is_set{false};
};

inline InterruptScope heeding(const StopFlag* stop) {
  return InterruptScope([stop] {
    if (stop != nullptr && stop->is_set) throw std::runtime_error("the simulation was stopped");
    checkpoint();
  });
}

// A method that Python calls with the GIL released.
template <class Class, class Result, class... Arguments>
auto released(Result (Class::*method)(Arguments...) const) {
  return [method](const Class& object, Arguments... arguments) {
    return without_gil([&] { return (object.*method)(arguments...); });
  };
}

// The same for a function.
template <class Result, class... Arguments>
auto released(Result (*function)(Arguments...)) {
  return [function](Arguments... arguments) {
    return without_gil([&] { return function(arguments...); });
  };
}

void bind_model(py::module_& module);
void bind_trial(py::module_& module);
void bind_posterior(py::module_& module);
void bind_batch(py::module_& module);
void bind_planning(py::module_& module);
void bind_several(py::module_& module);
void bind_calibration(py::module_& module);
void bind_answers(py::module_& module);
void bind_size_search(py::module_& module);
void bind_description(py::module_& module);
void bind_advice(py::module_& module);

}  // namespace trunccomp
