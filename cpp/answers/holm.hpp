#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace trunccomp {

// Holm's adjusted p-values for a family of this many tests. A p-value that is NaN stays so.
inline std::vector<double> holm(std::vector<double> pvalues, std::size_t tests) {
  std::vector<double*> ascending;
  for (double& pvalue : pvalues) {
    if (!std::isnan(pvalue)) ascending.push_back(&pvalue);
  }
  std::ranges::sort(ascending, {}, [](const double* pvalue) { return *pvalue; });
  auto left = static_cast<double>(tests);
  double highest = 0;
  for (double* pvalue : ascending) {
    highest = std::max(highest, left * *pvalue);
    *pvalue = std::min(highest, 1.0);
    left -= 1;
  }
  return pvalues;
}

}  // namespace trunccomp
