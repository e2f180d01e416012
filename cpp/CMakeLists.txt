file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "/(bindings/[^/]*|c_interface/[^/]*|kernels/(kernels|regression|permutations).cpp)$")
add_library(trunccomp STATIC ${sources})
target_include_directories(trunccomp PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_include_directories(trunccomp SYSTEM PUBLIC "${TRUNCCOMP_EIGEN_DIR}")
target_link_libraries(trunccomp PUBLIC Threads::Threads)

# Only these files use Eigen. Each group is compiled as one, to instantiate its templates once.
foreach(folder regression empirical_regression adjusted modified_odds clusters)
  file(GLOB group CONFIGURE_DEPENDS ${folder}/*.cpp)
  set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# A small trial's test is mostly calls between these files. Compiled as one, they are inlined.
set_source_files_properties(
  kernels/dispatch.cpp two_sample/joint_test.cpp batch/tests.cpp batch/trial_loop.cpp
  batch/array_trials.cpp support/tails.cpp
  two_sample/combined.cpp
  two_sample/empirical.cpp two_sample/normal.cpp two_sample/sample.cpp
  PROPERTIES UNITY_GROUP two_sample)
set_target_properties(trunccomp PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

# The kernels are compiled once for each CPU target, each time into a namespace of that name.
function(add_kernels owner name)
  add_library(kernels_${name} OBJECT "${PROJECT_SOURCE_DIR}/cpp/kernels/kernels.cpp"
                                     "${PROJECT_SOURCE_DIR}/cpp/kernels/regression.cpp"
                                     "${PROJECT_SOURCE_DIR}/cpp/kernels/permutations.cpp")
  target_include_directories(kernels_${name} PRIVATE "${PROJECT_SOURCE_DIR}/cpp")
  target_compile_definitions(kernels_${name} PRIVATE TRUNCCOMP_TARGET=${name})
  set(options -ffp-contract=fast ${ARGN})
  list(TRANSFORM options PREPEND "${gnu}")
  target_compile_options(kernels_${name} PRIVATE ${options})
  target_sources(${owner} PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernels(trunccomp baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TRUNCCOMP_X86_64)
if(TRUNCCOMP_X86_64)
  add_kernels(trunccomp avx2 -mavx2 -mfma -mpopcnt)
  add_kernels(trunccomp avx512 -mavx512f -mavx512dq -mfma -mpopcnt)
  target_compile_definitions(trunccomp PRIVATE TRUNCCOMP_X86_64)
endif()

file(GLOB c_interface CONFIGURE_DEPENDS c_interface/*.cpp)
if(TRUNCCOMP_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  # Link-time optimisation stays off: it could move a target's instructions into shared code.
  file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings} ${c_interface})
  target_compile_definitions(_core PRIVATE TRUNCCOMP_VERSION="${TRUNCCOMP_VERSION}")
  # Compiled as one, they read pybind11's headers once. clang-tidy needs a command for each file.
  if(NOT CMAKE_EXPORT_COMPILE_COMMANDS)
    set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  set_source_files_properties(${c_interface} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_link_libraries(_core PRIVATE trunccomp)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
  install(TARGETS _core LIBRARY DESTINATION trunccomp)
  install(FILES c_interface/trunccomp.h DESTINATION trunccomp/include)
else()
  # Without Python, the product is a shared library for C, which find_package(trunccomp) finds.
  include(GNUInstallDirs)
  add_library(trunccomp_c SHARED ${c_interface})
  target_link_libraries(trunccomp_c PRIVATE trunccomp)
  set_target_properties(trunccomp_c PROPERTIES CXX_VISIBILITY_PRESET default WINDOWS_EXPORT_ALL_SYMBOLS ON)
  target_include_directories(trunccomp_c INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(trunccomp PROPERTIES OUTPUT_NAME trunccomp_core)
  set_target_properties(trunccomp_c PROPERTIES OUTPUT_NAME trunccomp EXPORT_NAME trunccomp SOVERSION 0)
  install(TARGETS trunccomp_c EXPORT trunccomp)
  install(FILES c_interface/trunccomp.h TYPE INCLUDE)
  install(
    EXPORT trunccomp
    FILE trunccomp-config.cmake
    NAMESPACE trunccomp::
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/trunccomp)
  # Every version keeps the functions of those before it.
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file(
    trunccomp-config-version.cmake
    VERSION ${TRUNCCOMP_VERSION}
    COMPATIBILITY AnyNewerVersion)
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/trunccomp-config-version.cmake"
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/trunccomp)
endif()
