#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "bindings/bindings.hpp"
#include "c_interface/trunccomp.h"
#include "kernels/dispatch.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace trunccomp;
  module.attr("version") = TRUNCCOMP_VERSION;
#ifdef __clang__
  module.attr("compiler") = "Clang " __clang_version__;
#else
  module.attr("compiler") = "GCC " __VERSION__;
#endif
  module.def("simd", [] { return kernels().name; });
  module.def("simd_available", [] {
    std::vector<std::string> names;
    for (const Kernels* target : available_kernels()) names.emplace_back(target->name);
    return names;
  });
  module.def("use_simd", &use_kernels, py::arg("name"));

  // Extensions import the capsule, and `trunccomp.native` reads the table at its address.
  static constexpr trunccomp_functions c_functions{trunccomp_splrt,
                                                   trunccomp_lrt,
                                                   trunccomp_splrt_calibrated,
                                                   trunccomp_lrt_calibrated,
                                                   trunccomp_splrt_intervals,
                                                   trunccomp_lrt_intervals,
                                                   trunccomp_splrt_region,
                                                   trunccomp_lrt_region,
                                                   trunccomp_message,
                                                   trunccomp_set_interrupt,
                                                   trunccomp_fit_new,
                                                   trunccomp_fit_calibrate,
                                                   trunccomp_fit_free,
                                                   trunccomp_fit_joint_test,
                                                   trunccomp_fit_estimate,
                                                   trunccomp_fit_interval,
                                                   trunccomp_fit_test,
                                                   trunccomp_fit_profile,
                                                   trunccomp_fit_region,
                                                   trunccomp_fit_surface,
                                                   trunccomp_test_many,
                                                   trunccomp_results_name,
                                                   trunccomp_results_column,
                                                   trunccomp_results_free};
  module.attr("c_functions") = py::capsule(&c_functions, "trunccomp._core.c_functions");
  // Today's header imports this one, so that it fails cleanly on a package with a shorter table.
  module.attr("c_functions_2") = py::capsule(&c_functions, "trunccomp._core.c_functions_2");
  module.attr("c_table") = reinterpret_cast<std::uintptr_t>(&c_functions);
  bind_answers(module);
  bind_model(module);
  bind_trial(module);
  bind_posterior(module);
  bind_batch(module);
  bind_planning(module);
  bind_several(module);
  bind_calibration(module);
  bind_size_search(module);
  bind_description(module);
  bind_advice(module);
}
