"""Histogram bins that suit whole numbers, long tails and stray values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

_FEWEST_BINS, _MOST_BINS = 8, 40
# An outlier lies this many interquartile ranges beyond a quartile: about 1% of a lognormal's
# values, and no normal one.
_FENCE = 5
_FEWEST_FOR_QUARTILES = 5
# Outliers are pooled only if that shortens the axis by this factor.
_WORTH_POOLING = 1.5
# 0.3 / 0.1 falls just short of 3, yet 0.3 belongs to the bin that starts there.
_EDGE_ROUNDING = 1e-9
# Relative to the values, the narrowest bin that doubles and matplotlib's transforms resolve.
_NARROWEST = 1e-11


@dataclass(frozen=True)
class Bins:
    """Bin i holds the values from (first + i)·width up to, but not including, the next."""

    first: int
    count: int
    width: float
    whole: bool
    """Whether all the values are whole numbers."""

    @property
    def limits(self) -> tuple[float, float]:
        return self.first * self.width, (self.first + self.count) * self.width

    @property
    def edges(self) -> _Floats:
        """Where to draw. A bar of whole numbers is centred on those that it holds."""
        edges = (self.first + np.arange(self.count + 1.0)) * self.width
        return edges - 0.5 if self.whole else edges

    def counts(self, values: _Floats) -> NDArray[np.intp]:
        """The values below the bins, those in each, and those above."""
        low, high = self.limits
        near = np.clip(values, low - self.width, high + self.width)
        index = np.clip(np.floor(near / self.width + _EDGE_ROUNDING) - self.first, -1, self.count)
        return np.bincount(index.astype(np.intp) + 1, minlength=self.count + 2)


def choose_bins(arms: Sequence[_Floats]) -> Bins:
    """Common bins for the arms' observed values, of which there is at least one."""
    pooled = np.concatenate(arms)
    whole = bool(np.all(pooled == np.rint(pooled)))
    low, high = float(pooled.min()), float(pooled.max())
    if whole and high - low <= _MOST_BINS:
        width = 1.0
    else:
        inner_low, inner_high = _without_outliers(arms, pooled)
        if 0 < _WORTH_POOLING * (inner_high - inner_low) < high - low:
            low, high = inner_low, inner_high
        width = _width(arms, high - low or abs(high), whole)
    width = max(width, _round_width(_NARROWEST * max(abs(low), abs(high)) or width))
    first, last = (math.floor(end / width + _EDGE_ROUNDING) for end in (low, high))
    return Bins(first, last - first + 1, width, whole)


def _width(arms: Sequence[_Floats], span: float, whole: bool) -> float:
    if whole and span <= _MOST_BINS:
        return 1.0
    # Freedman and Diaconis's rule within each arm, as the arms may lie far apart.
    widths = [
        2 * (upper - lower) / arm.size ** (1 / 3)
        for arm in arms
        if arm.size >= _FEWEST_FOR_QUARTILES
        for lower, upper in [_quartiles(arm)]
    ]
    return _round_width(max(min([*widths, span / _FEWEST_BINS]), span / _MOST_BINS))


def _round_width(width: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten, which all divide decimal data evenly."""
    power = 10.0 ** math.floor(math.log10(width))
    return power * min((1, 2, 5, 10), key=lambda step: abs(math.log(step * power / width)))


def _without_outliers(arms: Sequence[_Floats], pooled: _Floats) -> tuple[float, float]:
    """The range of the values that are ordinary for the trial, or for either arm."""
    ordinary = np.full(pooled.size, pooled.size < _FEWEST_FOR_QUARTILES)
    for values in (pooled, *arms):
        if values.size >= _FEWEST_FOR_QUARTILES:
            lower, upper = _quartiles(values)
            reach = _FENCE * (upper - lower)
            ordinary |= (lower - reach <= pooled) & (pooled <= upper + reach)
    return float(pooled[ordinary].min()), float(pooled[ordinary].max())


def _quartiles(values: _Floats) -> tuple[float, float]:
    """Return the quartiles, or those of the distinct values if most values tie at a ceiling."""
    lower, upper = np.quantile(values, [0.25, 0.75], method="nearest")
    if lower == upper:
        lower, upper = np.quantile(np.unique(values), [0.25, 0.75], method="nearest")
    return float(lower), float(upper)
