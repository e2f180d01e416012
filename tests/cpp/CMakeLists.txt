# doctest is one header, so a cross-compiler can use the host's.
find_path(TRUNCCOMP_DOCTEST_DIR doctest/doctest.h PATHS /usr/include NO_CMAKE_FIND_ROOT_PATH)
if(NOT TRUNCCOMP_DOCTEST_DIR)
  message(FATAL_ERROR "The C++ tests need doctest, which Debian has as doctest-dev.")
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp "${PROJECT_SOURCE_DIR}/cpp/c_interface/*.cpp")
add_executable(trunccomp_tests ${sources})
# Searched last, so that the host's C library does not hide the target's.
target_compile_options(trunccomp_tests PRIVATE "${gnu}-idirafter${TRUNCCOMP_DOCTEST_DIR}")
target_compile_definitions(trunccomp_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_link_libraries(trunccomp_tests PRIVATE trunccomp)
add_test(NAME trunccomp_tests COMMAND trunccomp_tests)

set(stand_ins -Wno-psabi "-include${CMAKE_CURRENT_SOURCE_DIR}/eight_lanes.hpp")
add_kernels(trunccomp_tests eight_lanes ${stand_ins})
option(TRUNCCOMP_EIGHT_LANES "Run the AVX-512 kernels in place of AVX2's, for Python's tests" OFF)
if(TRUNCCOMP_EIGHT_LANES)
  target_compile_options(kernels_avx2 PRIVATE ${stand_ins})
endif()
