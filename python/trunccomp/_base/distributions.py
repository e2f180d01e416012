"""The χ² distribution, from the core, for the layers that may not import it."""

from __future__ import annotations

from trunccomp import _core


def critical_value(level: float, df: int) -> float:
    """The χ² quantile with 1 or 2 degrees of freedom."""
    return _core.Level(level).chi_squared(df)
