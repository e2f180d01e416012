"""The results of `trunccomp.compat`, which read like R's lists."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._fit import Fit
from trunccomp._frozen import FrozenArrays
from trunccomp._r_format import format_numbers, format_table
from trunccomp._result import Interval

MEAN_ROW = "Difference in means among the observed:"
ODDS_ROW = "Odds ratio of being observed:"


@dataclass(frozen=True, eq=False)
class _Keyed:
    """Gives the public fields by key too, with R's dots or with underscores."""

    def keys(self) -> list[str]:
        """Return the fields' names, as R's ``names`` does."""
        return [field.name for field in fields(self) if not field.name.startswith("_")]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, key: str) -> Any:
        name = str(key).replace(".", "_")
        if name not in self.keys():
            raise KeyError(f"{key!r} is not one of {', '.join(self)}")
        return getattr(self, name)


@dataclass(frozen=True, eq=False, repr=False)
class TruncComp(_Keyed):
    """A fitted model, with the fields of R's. Printing it shows its summary.

    Attributes
    ----------
    muDelta, muDeltaCI
        The difference in means among the observed, and its interval.
    alphaDelta, alphaDeltaCI
        The odds ratio of being observed, and its interval.
    Delta, DeltaCI
        The difference in means of the combined outcome, and its interval.
    W, p : float
        The joint test.
    method : str
        The method's name in full, as in R.
    conf_level : float
        The level of the intervals.
    success : bool
        False where R refuses the data. Every number is then NaN.
    error : str
        Why, or empty.
    """

    muDelta: float
    muDeltaCI: Interval
    alphaDelta: float
    alphaDeltaCI: Interval
    Delta: float
    DeltaCI: Interval
    W: float
    p: float
    method: str
    conf_level: float
    success: bool
    error: str
    _fit: Fit
    _notes: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [
            f"Estimation method: {self.method}",
            f"Confidence level = {100 * self.conf_level:.10g}%",
            "",
        ]
        if not self.success:
            return "\n".join([*lines, f"The estimation failed. {self.error}"])
        rows = {
            MEAN_ROW: (self.muDelta, *self.muDeltaCI),
            ODDS_ROW: (self.alphaDelta, *self.alphaDeltaCI),
        }
        lines += [
            "Treatment contrasts",
            format_table(("Estimate", "CI Lower", "CI Upper"), rows),
            "",
            f"Joint test statistic: W = {format_numbers([self.W])[0]}",
            f"p-value: p = {format_numbers([self.p])[0]}",
        ]
        return "\n".join([*lines, "", *self._notes] if self._notes else lines)


@dataclass(frozen=True, eq=False)
class JointContrast(_Keyed, FrozenArrays):
    """The statistic W on a grid.

    Attributes
    ----------
    muDelta, logORdelta : numpy.ndarray
        The axes.
    surface : numpy.ndarray
        ``surface[i, j]`` is W at ``muDelta[i]`` and ``logORdelta[j]``.
    """

    muDelta: NDArray[np.float64]
    logORdelta: NDArray[np.float64]
    surface: NDArray[np.float64]
