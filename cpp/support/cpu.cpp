#include "support/cpu.hpp"

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace trunccomp {

// __builtin_cpu_supports would do, but it needs a runtime library that clang-cl does not link.
CpuFeatures cpu_features() {
  CpuFeatures features;
#ifdef __x86_64__
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  __get_cpuid(1, &a, &b, &c, &d);
  if (!has(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT)) return features;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return features;

  // XCR0 has a bit for each group of registers that the operating system saves.
  constexpr unsigned ymm_registers = 0x06;
  constexpr unsigned zmm_registers = 0xe0;
  unsigned saved = 0;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  features.avx2 = has(b, bit_AVX2) && has(saved, ymm_registers);
  features.avx512 =
      features.avx2 && has(b, bit_AVX512F | bit_AVX512DQ) && has(saved, zmm_registers);
#endif
  return features;
}

}  // namespace trunccomp
