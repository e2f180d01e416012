#include "kernels/dispatch.hpp"

#include <atomic>
#include <stdexcept>
#include <string>

#include "support/cpu.hpp"

namespace trunccomp {

namespace baseline {
extern const Kernels kernels;
}
#ifdef TRUNCCOMP_X86_64
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}
#endif

namespace {
std::atomic<const Kernels*>& selected() {
  static std::atomic<const Kernels*> target{available_kernels().front()};
  return target;
}
}  // namespace

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> targets;
#ifdef TRUNCCOMP_X86_64
  const CpuFeatures cpu = cpu_features();
  if (cpu.avx512) targets.push_back(&avx512::kernels);
  if (cpu.avx2) targets.push_back(&avx2::kernels);
#endif
  targets.push_back(&baseline::kernels);
  return targets;
}

const Kernels& kernels() { return *selected().load(std::memory_order_relaxed); }

void select_kernels(const Kernels& target) { selected().store(&target, std::memory_order_relaxed); }

void use_kernels(std::string_view name) {
  for (const Kernels* target : available_kernels()) {
    if (name == target->name) {
      select_kernels(*target);
      return;
    }
  }
  throw std::invalid_argument("this CPU has no vector target named " + std::string(name));
}

}  // namespace trunccomp
