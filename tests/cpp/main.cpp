// First, as with Zig's headers for macOS it defines nothing once <cmath> has been included.
#include <cfloat>

#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>
