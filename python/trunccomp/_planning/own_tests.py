"""A user's own test, as a function of both arms and of whatever else it asks for by name."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.containers import as_outcomes
from trunccomp._base.frozen import frozen
from trunccomp._base.text.wording import quote
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.patients import DrawnTrials

# One call gets about this many numbers of covariates, which take 32 MB.
_MOST_CELLS = 2**22


def asked_for(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Those of its parameters after the two arms that a simulation can fill."""
    with contextlib.suppress(TypeError, ValueError):  # Some compiled functions have no signature.
        others = list(inspect.signature(function).parameters.values())[2:]
        return [x for x in others if x.name in ("covariates", "strata", "cluster")]
    return []


def own_pvalues(
    name: str, function: Callable[..., Any], trials: DrawnTrials, atom: float, look: Sizes
) -> NDArray[np.float64]:
    """Each trial's p-value. Trials of unequal size do not fit one array, so each gets a call."""
    cells = sum(look) * len(trials.groups.sites or [1])
    step = 1 if len({*(trials.groups.cluster_size or ())}) > 1 else _MOST_CELLS // cells + 1
    pieces = (trials.between(i, i + step) for i in range(0, trials.control.counts.size, step))
    rows = (_core.simulated_rows(piece, atom, look) for piece in pieces)
    return np.concatenate([_call(name, function, columns) for columns in rows])


def _call(name: str, function: Callable[..., Any], rows: dict[str, Any]) -> NDArray[np.float64]:
    count = int(rows["replicate"][-1]) + 1
    columns = {key: values.reshape(count, -1) for key, values in rows.items()}

    def by_arm(values: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        arms = np.split(values, [columns["arm"][0].argmax()], axis=1)
        return tuple(frozen(arm.copy()) for arm in arms)

    given: dict[str, Any] = {}
    for parameter in asked_for(function):
        if (values := _further(parameter.name, columns)) is not None:
            given[parameter.name] = by_arm(values)
        elif parameter.default is parameter.empty:
            given[parameter.name] = None
    result = function(*(arm.T for arm in by_arm(columns["outcome"])), **given)
    result, test = getattr(result, "pvalue", result), f"The test {quote(name)}"
    if np.asarray(result).dtype == bool:
        raise ValueError(f"{test} returned True or False. Return each trial's p-value instead.")
    pvalues = as_outcomes(result, f"The result of {quote(name)}", 0)
    if pvalues.shape != (count,):
        raise ValueError(
            f"{test} returned the shape {pvalues.shape} for {count:,} trials. It gets two arrays "
            "of the shape (patients, trials), and must return one p-value for each trial."
        )
    if (wrong := pvalues[~((pvalues >= 0) & (pvalues <= 1))]).size:
        raise ValueError(
            f"{test} returned {wrong[0]}, which is no p-value from 0 to 1. Return 1 for a trial "
            "that cannot be tested, and mind that a lost survivor's outcome is NaN."
        )
    return pvalues


def _further(name: str, columns: dict[str, NDArray[Any]]) -> NDArray[Any] | None:
    """The covariates are any baseline, and then an indicator for each site but the first."""
    if name != "covariates":
        return columns.get("site" if name == "strata" else name)
    parts = [columns["baseline"][..., None]] if "baseline" in columns else []
    if "site" in columns:
        parts.append(columns["site"][..., None] == np.unique(columns["site"][0])[1:])
    return np.concatenate(parts, axis=-1, dtype=np.float64) if parts else None
