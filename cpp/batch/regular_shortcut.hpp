#pragma once

#include <memory>
#include <optional>

#include "adjusted/batch_fast_path.hpp"
#include "batch/trial_loop.hpp"

namespace trunccomp {

// Keeps a `RegularTester` for as long as a batch's trials share their design. It has to see every
// trial that its thread reads.
class RegularShortcut {
 public:
  explicit RegularShortcut(const Batch& batch) : batch_(&batch) {}

  // Returns nothing if the trial is not regular, and so needs the full model.
  std::optional<adjusted::TestAndEstimates> test(const BatchTrial& trial, Null null = {}) {
    if (!trial.data || batch_->resampling) return std::nullopt;
    if (!trial.has_same_design) tester_ = adjusted::RegularTester::for_design(*trial.data);
    return tester_ ? tester_->test(batch_->method, *trial.data, null) : std::nullopt;
  }

  // The tester that holds the last trial, after a test that succeeded.
  [[nodiscard]] adjusted::RegularTester& tester() const { return *tester_; }

 private:
  const Batch* batch_;
  std::shared_ptr<adjusted::RegularTester> tester_;  // A std::function must be able to copy this.
};

}  // namespace trunccomp
