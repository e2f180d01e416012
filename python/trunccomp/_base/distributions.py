"""The χ² distribution and a histogram's bins, for the layers that may not import the core."""

from __future__ import annotations

from trunccomp import _core

Bins = _core.Bins


def critical_value(level: float, df: int) -> float:
    """The χ² quantile with 1 or 2 degrees of freedom."""
    return _core.Level(level).chi_squared(df)
