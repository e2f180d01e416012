#include "two_sample/risk.hpp"

#include <algorithm>
#include <cmath>

#include "support/arithmetic.hpp"
#include "support/root.hpp"
#include "two_sample/logistic.hpp"

namespace trunccomp {
namespace {

// The search for the constrained risks stops once the score is below this share of its terms. W is
// stationary there, and a last Newton step follows.
constexpr double score_tolerance = 1e-9;

// count / probability, to which an empty cell adds nothing even at a probability of 0.
double per(double count, double probability) { return count == 0 ? 0 : count / probability; }

// A cell's share of W / 2. Where the fitted count is far below the observed one, their difference
// has lost the fitted count's digits, so its logarithm is used.
double half_deviance(double count, double fitted, double log_fitted) {
  if (2 * fitted >= count) return cell_deviance(count, fitted - count);
  return count * (std::log(count) - log_fitted) + (fitted - count);
}

// One arm. Its fitted risk p comes with q = 1 - p, each to its own full precision.
struct Binomial {
  explicit Binomial(const ArmCounts& arm)
      : atoms(arm.atoms), observed(arm.survivors), patients(arm.patients()) {}
  explicit Binomial(const Sample& sample) : Binomial(counts_of(sample)) {}

  [[nodiscard]] double risk() const { return atoms / patients; }
  [[nodiscard]] double score(double p, double q) const { return per(atoms, p) - per(observed, q); }
  [[nodiscard]] double information(double p, double q) const {
    return per(atoms, p * p) + per(observed, q * q);
  }
  [[nodiscard]] double deviance(double p, double q, double log_p) const {
    return 2 * (half_deviance(atoms, patients * p, std::log(patients) + log_p) +
                half_deviance(observed, patients * q, std::log(patients * q)));
  }

  double atoms;
  double observed;
  double patients;
};

ArmMeans risks(const Binomial& control, const Binomial& treated) {
  return {control.risk(), treated.risk(),
          (treated.atoms * control.patients - control.atoms * treated.patients) /
              (control.patients * treated.patients)};
}

// The most likely risk of `low`, if that of `high` exceeds it by a gap in [0, 1].
double risk_at_gap(const Binomial& low, const Binomial& high, double gap) {
  // The low arm's p and the high arm's q share what the gap leaves. The likelihood is concave in p,
  // and only an empty cell lets its maximum lie at an end.
  const double room = 1 - gap;
  const auto falling = [&](double p) {
    const double q = room - p;
    return Tangent{-low.score(p, gap + q) - high.score(gap + p, q),
                   low.information(p, gap + q) + high.information(gap + p, q)};
  };
  double p = 0;
  if (room > 0 && falling(0).value < 0) {
    const double tolerance = score_tolerance * (low.patients + high.patients) / room;
    p = falling(room).value <= 0
            ? room
            : find_root(falling,
                        {.low = 0, .high = room, .start = room / 2, .tolerance = tolerance});
  }
  return p;
}

Point at_gap(const Binomial& low, const Binomial& high, double gap) {
  const double p = risk_at_gap(low, high, gap);
  const double q = 1 - gap - p;
  return {low.deviance(p, gap + q, std::log(p)) + high.deviance(gap + p, q, std::log(gap + p)),
          q > 0 ? -2 * high.score(gap + p, q) : 2 * low.score(p, gap + q)};
}

// The most likely risk of `high`, if that of `low` is r times as large, for an r of at most 1.
double risk_at_ratio(const Binomial& low, const Binomial& high, double r) {
  // It is the smaller root of n r p² - (u + v) p + atoms = 0.
  const double u = r * (low.patients + high.atoms);
  const double v = high.patients + low.atoms;
  const double root = std::sqrt(square(u - v) + 4 * r * low.observed * high.observed);
  return std::min(1.0, 2 * (low.atoms + high.atoms) / (u + v + root));
}

Point at_log_gap(const Binomial& low, const Binomial& high, double gap) {
  const double r = std::exp(-gap);
  const double p = risk_at_ratio(low, high, r);
  const double low_q = r * (1 - p) - std::expm1(-gap);
  return {high.deviance(p, 1 - p, std::log(p)) + low.deviance(r * p, low_q, std::log(p) - gap),
          2 * (low.atoms - r * p * per(low.observed, low_q))};
}

class RiskProfile final : public Profile {
 public:
  RiskProfile(const Sample& control, const Sample& treated, bool is_ratio)
      : control_(control), treated_(treated), is_ratio_(is_ratio) {}

  [[nodiscard]] double estimate() const override {
    const ArmMeans both = risks(control_, treated_);
    return is_ratio_ ? both.log_ratio() : both.difference;
  }

  // At an empty cell W has a corner and no curvature, so one patient's share stands in.
  [[nodiscard]] double standard_error() const override {
    const auto variance = [&](const Binomial& arm) {
      const double of_count = std::max(arm.risk() * arm.observed, 1 / arm.patients);
      return of_count / square(is_ratio_ ? arm.atoms : arm.patients);
    };
    return std::sqrt(variance(control_) + variance(treated_));
  }

  [[nodiscard]] Interval finite_range() const override {
    return is_ratio_ ? Interval{-infinity, infinity} : Interval{-1, 1};
  }

  Point at(double value) override {
    if (!is_ratio_ && std::abs(value) > 1) return {infinity, not_a_number};
    if (value == estimate()) return {0, 0};
    const auto solve = is_ratio_ ? at_log_gap : at_gap;
    if (value >= 0) return solve(control_, treated_, value);
    const Point mirrored = solve(treated_, control_, -value);
    return {mirrored.statistic, -mirrored.slope};
  }

 private:
  Binomial control_;
  Binomial treated_;
  bool is_ratio_;
};

}  // namespace

std::array<double, 2> binomial_variances_under(const FourfoldTable& table, double value,
                                               bool is_ratio) {
  const Binomial low(value >= 0 ? table.control : table.treated);
  const Binomial high(value >= 0 ? table.treated : table.control);
  const double gap = std::abs(value);
  const double p =
      is_ratio ? risk_at_ratio(low, high, std::exp(-gap)) : risk_at_gap(low, high, gap);
  const auto variance = [](const Binomial& arm, double risk) {
    return risk * std::max(1 - risk, 0.0) / arm.patients;
  };
  const double of_low = variance(low, is_ratio ? std::exp(-gap) * p : p);
  const double of_high = variance(high, is_ratio ? p : p + gap);
  return value >= 0 ? std::array{of_low, of_high} : std::array{of_high, of_low};
}

ArmMeans atom_risks(const Sample& control, const Sample& treated) {
  return risks(Binomial(control), Binomial(treated));
}

std::unique_ptr<Profile> risk_diff_profile(const Sample& control, const Sample& treated) {
  return std::make_unique<RiskProfile>(control, treated, false);
}

std::unique_ptr<Profile> risk_ratio_profile(const Sample& control, const Sample& treated) {
  if (control.atoms() + treated.atoms() == 0) return nullptr;
  return std::make_unique<RiskProfile>(control, treated, true);
}

}  // namespace trunccomp
