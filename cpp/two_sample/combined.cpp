#include "two_sample/combined.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "support/arithmetic.hpp"
#include "two_sample/combined_normal.hpp"
#include "two_sample/contrasts.hpp"
#include "two_sample/empirical.hpp"
#include "two_sample/joint_test.hpp"

namespace trunccomp {
namespace {

double observed_share(const Sample& sample) {
  return static_cast<double>(sample.survivors()) / static_cast<double>(sample.patients());
}

// The standard error of an arm's combined mean: the variance within the observed, plus that
// between them and the atom.
double standard_error(const Sample& sample, double atom) {
  if (sample.observed() == 0) return 0;
  const auto patients = static_cast<double>(sample.patients());
  const double between =
      std::sqrt(static_cast<double>(sample.atoms()) / patients) * sample.mean_above(atom);
  return norm(sample.spread(), between) * std::sqrt(observed_share(sample) / (patients - 1));
}

Sample with_atoms(const Sample& sample, double atom) {
  std::vector<double> outcomes(sample.values().begin(), sample.values().end());
  outcomes.resize(sample.patients(), atom);
  Sample combined;
  combined.load({outcomes.data(), outcomes.size()}, no_atom);
  return combined;
}

// The two-sample empirical likelihood, on samples of its own.
class CombinedEmpiricalProfile final : public Profile {
 public:
  CombinedEmpiricalProfile(Sample control, Sample treated)
      : control_(std::move(control)), treated_(std::move(treated)), profile_(control_, treated_) {}

  [[nodiscard]] double estimate() const override { return profile_.estimate(); }
  [[nodiscard]] double standard_error() const override { return profile_.standard_error(); }
  [[nodiscard]] Interval finite_range() const override { return profile_.finite_range(); }
  Point at(double value) override { return profile_.at(value); }

 private:
  Sample control_;
  Sample treated_;
  EmpiricalProfile profile_;
};

}  // namespace

double combined_diff(const Sample& control, const Sample& treated, double atom) {
  const auto mean = [&](const Sample& sample) {
    return sample.survivors() == 0 ? 0 : observed_share(sample) * sample.mean_above(atom);
  };
  if (control.observed() == 0 || treated.observed() == 0) return mean(treated) - mean(control);

  // p1 (y - atom) - p0 (x - atom), arranged so that a distant atom cancels exactly.
  const auto n0 = static_cast<double>(control.patients());
  const auto n1 = static_cast<double>(treated.patients());
  const auto s0 = static_cast<double>(control.survivors());
  const auto s1 = static_cast<double>(treated.survivors());
  const double gain = (s1 * n0 - s0 * n1) / (n0 * n1);
  // The arm is chosen by indexing, as no CPU could predict a branch on it.
  const std::array arms{&control, &treated};
  const auto gainer = static_cast<std::size_t>(gain > 0);
  const double shared = observed_share(*arms[1 - gainer]);
  return gain * arms[gainer]->mean_above(atom) - shared * beyond_mean_diff(0, control, treated) +
         0.0;
}

Wald combined_wald(const Sample& control, const Sample& treated, double atom) {
  if (control.lost() + treated.lost() == 0) return welch(control, treated, atom);
  return ArmErrors(Contrast::combined_diff, Method::lrt, control, treated, atom).sandwich();
}

Wald welch(const Sample& control, const Sample& treated, double atom) {
  if (control.patients() < 2 || treated.patients() < 2) return {not_a_number, not_a_number};
  const double first = standard_error(control, atom);
  const double second = standard_error(treated, atom);
  const double total = norm(first, second);
  if (total == 0) return {not_a_number, not_a_number};
  const auto term = [&](double part, const Sample& sample) {
    return square(square(part / total)) / static_cast<double>(sample.patients() - 1);
  };
  return {total, 1 / (term(first, control) + term(second, treated))};
}

std::unique_ptr<Profile> combined_profile(Method method, const Sample& control,
                                          const Sample& treated, double atom) {
  if (method == Method::lrt) {
    if (!informs_mean(method, control, treated)) return nullptr;
    return std::make_unique<CombinedNormalProfile>(control, treated, atom);
  }
  Sample first = with_atoms(control, atom);
  Sample second = with_atoms(treated, atom);
  if (!informs_mean(method, first, second)) return nullptr;
  return std::make_unique<CombinedEmpiricalProfile>(std::move(first), std::move(second));
}

}  // namespace trunccomp
