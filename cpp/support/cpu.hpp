#pragma once

namespace trunccomp {

// The vector instructions that the CPU has and whose registers the operating system saves.
struct CpuFeatures {
  bool avx2 = false;    // With FMA and POPCNT.
  bool avx512 = false;  // F and DQ, with all of the above.
};

CpuFeatures cpu_features();

}  // namespace trunccomp
