"""The summary as plain data. Users store it as JSON, so keys may be added but never changed."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from trunccomp import _core
from trunccomp._analysis.intervals import Estimator, find_estimate, find_interval, warn_unconverged
from trunccomp._base.contrasts import CONTRASTS, Contrast
from trunccomp._base.interval import Interval
from trunccomp._base.status import Status
from trunccomp._base.wording import joined
from trunccomp._data.arrays import observed_by_arm
from trunccomp._data.trial import Trial

Record: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
# An estimate below this share of its interval's width is a rounding error, and has no direction.
_NEGLIGIBLE = 1e-12


def opening(analysis: str) -> Record:
    version = {"format_version": FORMAT_VERSION, "trunccomp_version": _core.version}
    return {**version, "analysis": analysis}


def describe_trial(trial: Trial, method: str, status: Status) -> Record:
    """What was analysed, and who."""
    treated = int(np.count_nonzero(trial.treated))
    sizes = (trial.treated.size - treated, treated)
    arms = {
        role: {
            "label": label,
            "patients": patients,
            "atoms": patients - values.size,
            "observed": values.size,
            "observed_mean": math.nan if Status.MISSING in status else _core.describe(values).mean,
        }
        for role, label, patients, values in zip(
            ("control", "treated"), trial.labels, sizes, observed_by_arm(trial), strict=True
        )
    }
    return {
        **opening("one"),
        "method": method,
        "outcome_name": trial.outcome_name,
        "outcome_label": trial.outcome_label,
        "arm_name": trial.arm_name,
        "observed_name": trial.observed_name,
        "died": trial.died,
        "covariates": list(trial.terms),
        "covariate_entries": list(trial.entries),
        "atom": trial.atom,
        "missing_rows": trial.missing.get("rows", 0),
        "missing": copy.deepcopy(trial.missing),
        "other_arm_rows": trial.other_arm_rows,
        "arms": arms,
        "status": int(status),
        "flags": [flag.name for flag in status],
        "permutation": None,
        "calibration": None,
        "pooling": None,
    }


def describe_contrasts(
    model: Estimator | None, kinds: Mapping[str, str], level: float
) -> tuple[Record, list[str]]:
    """Every contrast with its interval of the given kind, and notes on those that are lacking."""
    estimates = {name: find_estimate(model, row) for name, row in CONTRASTS.items()}
    # A ratio and its logarithm are one search.
    intervals: dict[str, Interval] = {}
    unconverged: list[str] = []
    for name, row in CONTRASTS.items():
        if row.additive_name in intervals:
            intervals[name] = Interval(*map(row.from_additive, intervals[row.additive_name]))
            converged = row.additive_name not in unconverged
        else:
            intervals[name], converged = find_interval(model, row, level, kinds[name])
        if not converged:
            unconverged.append(name)
    if unconverged:
        warn_unconverged(f"the interval of {joined(unconverged)}")
    notes = [f"The solver did not converge for the interval of {name}." for name in unconverged]
    record = {
        **estimates,
        "confidence_level": level,
        "intervals": {name: list(ends) for name, ends in intervals.items()},
        "interval_kinds": dict(kinds),
        "higher_arm": {
            name: _higher_arm(row, estimates, intervals) for name, row in CONTRASTS.items()
        },
        "contrast_notes": _undefined_ratios(estimates),
    }
    return record, notes


def _higher_arm(
    contrast: Contrast, estimates: Mapping[str, float], intervals: Mapping[str, Interval]
) -> str | None:
    # The logarithm has the more digits near no effect, where there is one.
    row = CONTRASTS.get(contrast.additive_name, contrast)
    excess = estimates[row.name] - row.no_effect
    low, high = intervals[row.name]
    if math.isnan(excess):
        return None
    if excess == 0 or abs(excess) <= _NEGLIGIBLE * (high - low) < math.inf:
        return "neither"
    return "treated" if excess > 0 else "control"


def _undefined_ratios(estimates: Mapping[str, float]) -> dict[str, str]:
    """For each ratio of means that is NaN although their difference is known, the reason."""
    return {
        ratio: f"{ratio} is NaN, as a ratio has no meaning unless both means are above 0."
        for ratio, difference in (("mean_ratio", "mean_diff"), ("combined_ratio", "combined_diff"))
        if math.isnan(estimates[ratio]) and not math.isnan(estimates[difference])
    }
