"""The χ² distribution, bins and axes, for the layers that may not import the core."""

from __future__ import annotations

from trunccomp import _core

Bins = _core.Bins
limits_of_intervals = _core.limits_of_intervals
limits_of_region = _core.limits_of_region
round_ratios = _core.round_ratios


def critical_value(level: float, df: int) -> float:
    """The χ² quantile with 1 or 2 degrees of freedom."""
    return _core.Level(level).chi_squared(df)
