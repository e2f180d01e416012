"""W1 as the paper writes it: a root search for each λ, inside a search over μ."""

from reference.parametric import tally
from reference.solve import INNER_DECREMENT, minimise, mp


class Arm:
    """One sample's empirical likelihood for its mean."""

    def __init__(self, values, shift=0):
        self.counts = [(value - shift, count) for value, count in tally(sorted(values))]
        self.size = len(values)
        self.low, self.high = min(values) - shift, max(values) - shift
        self.multiplier = mp.zero

    def solve(self, mean):
        """Solve Σ d / (1 + λd) = 0, with d = value − mean, and return λ."""
        deviations = [(value - mean, count) for value, count in self.counts]

        def derivatives(multiplier):
            terms = [(d / (1 + multiplier * d), count) for d, count in deviations]
            return -mp.fdot(terms), mp.fdot((term * term, count) for term, count in terms)

        # No weight exceeds 1, so 1 + λd >= 1 / size.
        edge = mp.one / self.size - 1
        low, high = edge / (self.high - mean), edge / (self.low - mean)
        self.multiplier = minimise(derivatives, low, high, self.multiplier, INNER_DECREMENT)
        return self.multiplier

    def derivatives(self, mean):
        """Slope and curvature of Σ log(1 + λd) in the mean, with λ following it."""
        multiplier = self.solve(mean)
        terms = [(v - mean, c / (1 + multiplier * (v - mean)) ** 2) for v, c in self.counts]
        falls_by = mp.fsum(w for _, w in terms) / mp.fdot((d * d, w) for d, w in terms)
        return -self.size * multiplier, self.size * falls_by

    def deviance(self, mean):
        multiplier = self.solve(mean)
        return 2 * mp.fdot((mp.log(1 + multiplier * (v - mean)), c) for v, c in self.counts)


def solve(control, treated, difference):
    """W1, μ, λ1 and λ2 at a difference in means. Outside the finite range, W1 = ∞."""
    arms = Arm(control), Arm(treated, shift=difference)
    low, high = max(arm.low for arm in arms), min(arm.high for arm in arms)
    if low >= high:
        return mp.inf, mp.nan, mp.nan, mp.nan

    def derivatives(mean):
        first, second = (arm.derivatives(mean) for arm in arms)
        return first[0] + second[0], first[1] + second[1]

    mean = minimise(derivatives, low, high, mp.fsum(control) / len(control))
    statistic = sum(arm.deviance(mean) for arm in arms)
    return statistic, mean, arms[0].multiplier, arms[1].multiplier
