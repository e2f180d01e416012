"""Finds where a power curve reaches a target, when the curve is known only with noise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# A size is first tried with few replicates, and with more only while it is near the target.
_FIRST_REPLICATES = 128
_REPLICATE_GROWTH = 4
# A simulated power is clear of the target at this many standard errors, which noise reaches one
# time in 30,000.
_CLEAR = 4.0
# The chi-square tests reject too often in tiny trials, so power can fall as n grows. A size
# counts only if the target still holds after this many doublings.
_CONFIRMING_DOUBLINGS = 2
# Bisection ends at a bracket this narrow, and sizes this far round it are then simulated in full.
_NARROW = 1.04
_NEIGHBOURHOOD = (0.9, 0.95, 1.05, 1.1)
# Within this factor of a size, the probit of power is close to linear in the root of n.
_LINEAR_RANGE = 2.0
# However well the curve is known, noise can decide between two neighbouring sizes.
_WHOLE_PATIENT_ERROR = 0.5


class Point(NamedTuple):
    replicates: int
    power: float


class Search:
    """Searches for a sample size.

    `simulate(n, replicates)` gives the share of that many trials that reject.
    """

    def __init__(
        self,
        simulate: Callable[[int, int], float],
        target: float,
        replicates: int,
        bounds: tuple[int, int],
    ) -> None:
        self._simulate = simulate
        self._target = target
        self._replicates = replicates
        self._smallest, self._largest = bounds
        # The best estimate so far at each size that was tried.
        self.points: dict[int, Point] = {}

    def run(self) -> tuple[int, float] | None:
        """The size and its standard error, or None if the largest size falls short."""
        bracket = self._bracket()
        if bracket is None:
            return None
        centre = self._bisect(*bracket)
        neighbours = {self._clip(round(centre * factor)) for factor in _NEIGHBOURHOOD}
        for n in sorted(neighbours | {self._clip(centre - 1), centre}):
            self._power(n, self._replicates)
        root, error = self._fitted_root(centre)

        # The fitted curve only proposes a size. Sizes whose own power is clearly above or below the
        # target overrule it.
        near = [n for n in self.points if self._is_near(n, centre)]
        short = max((n for n in near if n < centre and self._side(n) < 0), default=0)
        ample = min((n for n in near if n >= centre and self._side(n) > 0), default=self._largest)
        n = self._clip(min(max(math.ceil(root), short + 1), ample))

        step = max(error / 2, 1.0) if math.isfinite(error) else 1.0
        while self._power(n, self._replicates) < self._target:
            if n == self._largest:
                return None
            n = self._clip(n + round(step))
            step *= 1.25
        return n, math.hypot(error, _WHOLE_PATIENT_ERROR)

    def _bracket(self) -> tuple[int, int] | None:
        """A size that falls short (or lies below the smallest), and one that does not."""
        low, n = self._smallest - 1, self._smallest
        reached: list[int] = []
        while True:
            if self._reaches(n):
                reached.append(n)
            else:
                low, reached = n, []
            if len(reached) > _CONFIRMING_DOUBLINGS or n == self._largest:
                return (low, reached[0]) if reached else None
            n = self._clip(2 * n)

    def _bisect(self, low: int, high: int) -> int:
        # Where the curve is so steep that both ends are clear of the target, noise is no obstacle.
        while high > low + 1 and (high > low * _NARROW or (self._side(low) and self._side(high))):
            middle = (low + high) // 2
            low, high = (low, middle) if self._reaches(middle) else (middle, high)
        return high

    def _fitted_root(self, centre: int) -> tuple[float, float]:
        """Where a weighted line through the probits of nearby points meets the target."""
        from scipy.special import ndtri

        usable = [
            (n, *point)
            for n, point in self.points.items()
            if self._is_near(n, centre) and 0 < point.power < 1
        ]
        if len(usable) < 2 or centre == self._smallest:
            return centre, math.nan
        n, replicates, power = np.array(usable).T
        x, probit = np.sqrt(n), ndtri(power)
        # The inverse of the probit's variance, by the delta method.
        weight = replicates * np.exp(-(probit**2)) / (2 * math.pi * power * (1 - power))
        x_mean, probit_mean = np.average([x, probit], axis=1, weights=weight)
        spread = np.sum(weight * (x - x_mean) ** 2)
        slope = np.sum(weight * (x - x_mean) * probit) / spread
        if slope <= 0:
            return centre, math.nan
        root = x_mean + (ndtri(self._target) - probit_mean) / slope
        if root <= 0 or not self._is_near(root**2, centre):
            return centre, math.nan
        root_error = math.sqrt(1 / weight.sum() + (root - x_mean) ** 2 / spread) / slope
        return float(root**2), float(2 * root * root_error)

    def _reaches(self, n: int) -> bool:
        replicates = _FIRST_REPLICATES
        while True:
            power = self._power(n, min(replicates, self._replicates))
            if self._side(n) or replicates >= self._replicates:
                return power >= self._target
            replicates *= _REPLICATE_GROWTH

    def _side(self, n: int) -> int:
        """1 if the power at `n` is clearly above the target, -1 if clearly below, and else 0."""
        point, target = self.points[n], self._target
        # The margin includes one more replicate, as the normal approximation fails for targets near
        # 1.
        margin = _CLEAR * math.sqrt(target * (1 - target) / point.replicates) + 1 / point.replicates
        return (point.power > target + margin) - (point.power < target - margin)

    def _power(self, n: int, replicates: int) -> float:
        if n not in self.points or self.points[n].replicates < replicates:
            self.points[n] = Point(replicates, self._simulate(n, replicates))
        return self.points[n].power

    def _clip(self, n: int) -> int:
        return min(max(n, self._smallest), self._largest)

    @staticmethod
    def _is_near(n: float, centre: int) -> bool:
        return centre / _LINEAR_RANGE <= n <= centre * _LINEAR_RANGE
