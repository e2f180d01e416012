cmake_minimum_required(VERSION 3.20...4.0)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX REPLACE "^version = \"(.*)\"" "\\1" TRUNCCOMP_VERSION "${version_line}")
project(trunccomp LANGUAGES CXX)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)

option(TRUNCCOMP_PYTHON "Build the Python extension" ON)
option(TRUNCCOMP_TESTS "Build the C++ tests" OFF)
option(TRUNCCOMP_WERROR "Treat compiler warnings as errors" OFF)

# The core is C++20, and its kernels use the vector extensions of GCC and Clang.
set(oldest_GNU 11)
set(oldest_Clang 14)
set(oldest_AppleClang 15)
set(oldest "${oldest_${CMAKE_CXX_COMPILER_ID}}")
if(NOT oldest OR CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  message(
    FATAL_ERROR
      "trunccomp needs GCC ${oldest_GNU}, Clang ${oldest_Clang}, Xcode ${oldest_AppleClang} or "
      "later, but ${CMAKE_CXX_COMPILER} is ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}. "
      "Name another in the environment variable CXX, as in CXX=g++-11. On Windows, add Visual "
      "Studio's \"C++ Clang tools\" and use clang-cl.")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# clang-cl takes GCC's options behind a prefix. Without it, it ignores some and misreads -Wall.
if(MSVC)
  set(gnu "/clang:")
endif()
# Error-free sums need each operation rounded as written; only the kernels allow contraction.
add_compile_options(${gnu}-Wall ${gnu}-Wextra ${gnu}-fno-math-errno ${gnu}-ffp-contract=off)
# Pairing scalars up stalls on the stores that wrote them singly, which small trials feel.
add_compile_options(${gnu}-fno-tree-slp-vectorize)
if(TRUNCCOMP_WERROR)
  add_compile_options(${gnu}-Werror)
endif()
if(MINGW)
  # Python does not search the PATH for the compiler's own libraries.
  add_link_options(-static)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # On Windows, GCC spills AVX registers to a stack that it has not aligned (GCC bug 54412).
    add_compile_options(-Wa,-muse-unaligned-vector-move)
  endif()
endif()

find_package(Threads REQUIRED)
if(TRUNCCOMP_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()

# Eigen is headers alone: those of the cmeel-eigen package if Python has it, else the system's.
if(Python_Interpreter_FOUND)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import sys; print(*(p + '/cmeel.prefix/include' for p in sys.path), sep=';', end='')"
    OUTPUT_VARIABLE eigen_hints)
endif()
find_path(
  TRUNCCOMP_EIGEN_DIR Eigen/Core
  HINTS ${eigen_hints}
  PATH_SUFFIXES eigen3
  NO_CMAKE_FIND_ROOT_PATH)
if(NOT TRUNCCOMP_EIGEN_DIR)
  message(FATAL_ERROR "Eigen was not found. Install cmeel-eigen with pip, or the system's Eigen 3.4.")
endif()

add_subdirectory(cpp)
if(TRUNCCOMP_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
