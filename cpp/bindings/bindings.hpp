#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <span>

#include "support/interrupt.hpp"

namespace trunccomp {

namespace py = pybind11;

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T, int Flags>
std::span<const T> elements(const py::array_t<T, Flags>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// Runs `compute` with the GIL released, and lets Ctrl-C stop it at its next `checkpoint`.
template <class Compute>
auto without_gil(Compute&& compute) {
  using Clock = std::chrono::steady_clock;
  // Taking the GIL can mean a wait of 5 ms, so signals are looked at only this often.
  constexpr auto period = std::chrono::milliseconds(100);
  auto due = Clock::now() + period;
  const InterruptScope scope([&] {
    if (Clock::now() < due) return;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    due = Clock::now() + period;
  });
  const py::gil_scoped_release released;
  return compute();
}

void bind_model(py::module_& module);
void bind_batch(py::module_& module);
void bind_adjusted(py::module_& module);
void bind_planning(py::module_& module);

}  // namespace trunccomp
