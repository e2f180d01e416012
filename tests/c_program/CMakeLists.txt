# A user's project, which is built against the installed library.
cmake_minimum_required(VERSION 3.20...4.0)
project(uses_trunccomp LANGUAGES C)

find_package(trunccomp 0.3 REQUIRED)
add_executable(example example.c)
set_target_properties(example PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_compile_options(example PRIVATE -Wall -Wextra -Wpedantic -Werror)
target_link_libraries(example PRIVATE trunccomp::trunccomp)
