"""The summary as plain data. Users store it as JSON, so keys may be added but never changed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from trunccomp import _core
from trunccomp._analysis.advice import advise
from trunccomp._analysis.intervals import CONTRASTS, default_kind, find_interval, warn_unconverged
from trunccomp._analysis.permutation import PermutationResult
from trunccomp._base.status import Status, explain
from trunccomp._data.arrays import observed_by_arm, outcomes_by_arm
from trunccomp._data.atoms import atom_notes

if TYPE_CHECKING:
    from trunccomp._analysis.fitted import Fit

Record: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
_FIT_FIELDS = (
    "statistic",
    "pvalue",
    "log_pvalue",
    "df",
    "statistic_mean",
    "statistic_odds",
    *CONTRASTS,
)
# An estimate below this share of its interval's width is a rounding error, and has no direction.
_NEGLIGIBLE = 1e-12


def make_record(fit: Fit, level: float, permutation: Record | None) -> Record:
    trial = fit._trial
    shapes = [_core.describe(values) for values in observed_by_arm(trial)]
    arms = _arms(fit, shapes)
    intervals, unconverged = _intervals(fit, level)
    return {
        "format_version": FORMAT_VERSION,
        "trunccomp_version": _core.version,
        "method": fit.method,
        "outcome_name": trial.outcome_name,
        "arm_name": trial.arm_name,
        "observed_name": trial.observed_name,
        "covariates": list(trial.terms),
        "atom": trial.atom,
        "missing_rows": trial.kept.size - trial.outcome.size,
        "arms": arms,
        **{name: getattr(fit, name) for name in _FIT_FIELDS},
        "status": int(fit.status),
        "flags": [flag.name for flag in fit.status],
        "confidence_level": level,
        "intervals": intervals,
        "interval_kinds": {name: default_kind(name) for name in CONTRASTS},
        "higher_arm": {name: _higher_arm(fit, intervals, name) for name in CONTRASTS},
        "permutation": permutation,
        "notes": _notes(fit, unconverged),
        "advice": advise(fit, shapes),
    }


def permutation_record(result: PermutationResult, strata: str | None, seed: int) -> Record:
    return {
        "pvalue": result.pvalue,
        "standard_error": result.standard_error,
        "n_resamples": result.n_resamples,
        "exact": result.exact,
        "strata": strata,
        "seed": None if result.exact else seed,
    }


def _arms(fit: Fit, shapes: list[_core.ArmShape]) -> Record:
    treated = int(np.count_nonzero(fit._trial.treated))
    sizes = (fit._trial.treated.size - treated, treated)
    return {
        role: {
            "label": label,
            "patients": patients,
            "atoms": patients - shape.observed,
            "observed": shape.observed,
            "observed_mean": math.nan if Status.MISSING in fit.status else shape.mean,
        }
        for role, label, patients, shape in zip(
            ("control", "treated"), fit._trial.labels, sizes, shapes, strict=True
        )
    }


def _intervals(fit: Fit, level: float) -> tuple[dict[str, list[float]], list[str]]:
    """The default interval of each contrast, and the contrasts whose solver failed."""
    found = {name: find_interval(fit._model, name, level, default_kind(name)) for name in CONTRASTS}
    unconverged = [name for name, (_, converged) in found.items() if not converged]
    if unconverged:
        warn_unconverged(f"the interval of {' and '.join(unconverged)}")
    return {name: list(interval) for name, (interval, _) in found.items()}, unconverged


def _higher_arm(fit: Fit, intervals: dict[str, list[float]], contrast: str) -> str | None:
    name = "log_odds_ratio" if contrast == "odds_ratio" else contrast
    estimate = getattr(fit, name)
    low, high = intervals[name]
    if math.isnan(estimate):
        return None
    if estimate == 0 or abs(estimate) <= _NEGLIGIBLE * (high - low) < math.inf:
        return "neither"
    return "treated" if estimate > 0 else "control"


def _notes(fit: Fit, unconverged: list[str]) -> list[str]:
    trial = fit._trial
    notes = [explain(flag) for flag in fit.status]
    if trial.observed_name is None:
        notes += atom_notes(outcomes_by_arm(trial), trial.atom)
    notes += [f"The solver did not converge for the interval of {name}." for name in unconverged]
    return [*notes, *trial.notes, *fit._notes]
