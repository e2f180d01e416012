"""The results of `trunccomp.compat`, which read like R's lists."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import Fit
from trunccomp._base.contrasts import ContrastName
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.interval import NO_INTERVAL, Interval
from trunccomp._base.status import Status, explain, warn
from trunccomp._base.text.wording import printable
from trunccomp.compat._format import format_numbers, format_table

MEAN_ROW = "Difference in means among the observed:"
ODDS_ROW = "Odds ratio of being observed:"
_TITLES = {
    "splrt": "Semi-empirical Likelihood Ratio Test",
    "lrt": "Parametric Likelihood Ratio Test",
}


@dataclass(frozen=True, eq=False)
class _Keyed:
    """Gives the public fields by key too, with R's dots or with underscores."""

    def keys(self) -> list[str]:
        """Return the fields' names, as R's ``names`` does."""
        return [field.name for field in fields(self) if not field.name.startswith("_")]

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, int):  # A loop gets the names. `__iter__` would hide fields from pandas.
            return self.keys()[key]
        name = str(key).replace(".", "_")
        if name not in self.keys():
            raise KeyError(f"{key!r} is not one of {', '.join(self.keys())}")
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
class JointContrast(_Keyed, FrozenFields):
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


def r_interval(result: Fit, contrast: ContrastName, level: float) -> Interval:
    """Return the interval that R gives, which is Wald's for the normal model."""
    return result.confidence_interval(
        contrast, level, kind="wald" if result.method == "lrt" else None
    )


def r_model(result: Fit, level: float) -> TruncComp:
    error = _refusal(result)
    if error and not result.status:  # A flagged fit has given the call's warning already.
        warn(error)

    def number(value: float) -> float:
        return math.nan if error else value

    def interval(contrast: ContrastName) -> Interval:
        return NO_INTERVAL if error else r_interval(result, contrast, level)

    return TruncComp(
        muDelta=number(result.mean_diff),
        muDeltaCI=interval("mean_diff"),
        alphaDelta=number(result.odds_ratio),
        alphaDeltaCI=interval("odds_ratio"),
        Delta=number(result.combined_diff),
        DeltaCI=interval("combined_diff"),
        W=number(result.statistic),
        p=number(result.pvalue),
        method=_TITLES[result.method],
        conf_level=level,
        success=not error,
        error=error,
        _fit=result,
        _notes=_notes(result),
    )


def _refusal(result: Fit) -> str:
    """Return the reason why R would give no result, or an empty text."""
    trial = result.trial
    fewest = np.bincount(trial.treated[trial.observed], minlength=2).min()
    if Status.MISSING in result.status:
        return "An arm has no patients once the rows with missing values are dropped."
    if fewest == 0:
        return "An arm has only atoms: nobody in it was observed."
    if Status.NO_ATOMS in result.status:
        if trial.observed.all():
            return "There are no atoms: every patient was observed."
        return "The covariates alone tell who was observed, so the odds ratio is undefined."
    if fewest == 1 or Status.FEW_OBSERVED in result.status:
        return "An arm has fewer than two distinct observed values."
    return explain(Status.NOT_CONVERGED) if Status.NOT_CONVERGED in result.status else ""


def _notes(result: Fit) -> tuple[str, ...]:
    """What the paper's layout has no place for, but a reader must know."""
    trial = result.trial
    notes = [*map(explain, result.status), *result.notes]
    if trial.labels not in (("0", "1"), ("False", "True")):
        notes.append(f"The control arm is {trial.labels[0]}; the treated arm is {trial.labels[1]}.")
    if trial.terms:
        notes.append(f"Adjusted for {', '.join(trial.terms)}.")
    if dropped := trial.missing.get("rows"):
        notes.append(f"Rows dropped for missing values: {dropped:,}.")
    return tuple(map(printable, notes))
