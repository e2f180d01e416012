"""A trial from one array of outcomes for each arm, and back."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.containers import as_outcomes
from trunccomp._base.lost import CheckedLost, advise_lost
from trunccomp._base.text.option_names import option
from trunccomp._data.trial import Trial, count_missing, place_lost
from trunccomp._data.warnings.sentinel_codes import spike_doubts


def trial_from_arrays(
    control: ArrayLike, treated: ArrayLike, *, atom: float, nan_policy: str, lost: CheckedLost
) -> Trial:
    """Copy the control arm's patients and then the treated arm's, less the missing ones."""
    arms = {"control": _arm(control, "control", atom), "treated": _arm(treated, "treated", atom)}
    outcome = np.concatenate(tuple(arms.values()))
    in_treated = np.zeros(outcome.size, dtype=np.bool_)
    in_treated[arms["control"].size :] = True
    kept = np.isfinite(outcome)
    missing = {}
    if np.count_nonzero(kept) < kept.size:
        for name, values in arms.items():
            _refuse_gaps(values, name, may_be_missing=nan_policy != "raise" or lost is not None)
        kept |= lost is not None
        blank = np.bincount(in_treated[~kept], minlength=3)
        missing = count_missing(blank, {"outcome": blank.sum()})
        outcome, in_treated = outcome[kept], in_treated[kept]
    observed = outcome != atom
    values = outcome[observed]
    about_lost = {}
    if lost is not None:
        values = values[~np.isnan(values)]
        about_lost = place_lost(outcome, np.isnan(outcome), in_treated, lost)
    doubts = tuple(map(str, spike_doubts(values, "the outcome", is_outcome=True, atom=atom)))
    return Trial(
        *(outcome, observed, in_treated, atom, kept),
        notes=doubts,
        doubts=doubts,
        missing=missing,
        index_digests=_index_digests(control, treated, kept),
        **about_lost,
    )


def _index_digests(control: Any, treated: Any, kept: NDArray[np.bool_]) -> Mapping[str, Any]:
    """Fingerprint the index of two Series from one frame, so that strata can be matched to it."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(control, pandas.Series) and isinstance(treated, pandas.Series)):
        return {}
    from trunccomp._data.strata import index_digests

    index = control.index.append(treated.index)
    return index_digests(index if index.is_unique else None, kept)


def observed_by_arm(trial: Trial) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The survivors' values in the control arm and in the treated arm."""
    has_value = trial.has_value
    return trial.outcome[has_value & ~trial.treated], trial.outcome[has_value & trial.treated]


def _arm(values: ArrayLike, name: str, atom: float) -> NDArray[np.float64]:
    outcomes = as_outcomes(values, name, atom)
    if outcomes.ndim != 1:
        raise ValueError(
            f"{name} has shape {outcomes.shape}, but a fit takes one trial. Give a 1-D array with "
            "an outcome for each patient, or use splrt or lrt for a batch of trials."
        )
    if outcomes.size == 0:
        raise ValueError(f"{name} is empty. Give each arm at least one patient.")
    return outcomes


def _refuse_gaps(values: NDArray[np.float64], name: str, *, may_be_missing: bool) -> None:
    if (positions := np.flatnonzero(np.isinf(values))).size:
        raise ValueError(
            f"{name} has an infinite value at position {positions[0]}. Outcomes must be finite: "
            "correct it, or set it to the atom if the patient was not observed."
        )
    if not may_be_missing and (positions := np.flatnonzero(np.isnan(values))).size:
        raise ValueError(
            f"{name} is missing {positions.size} of its {values.size} values, first at position "
            f"{positions[0]}. A missing outcome may be a death: if so, set it to the atom. "
            f"{advise_lost()} To leave those patients out, pass {option('nan_policy', 'omit')}."
        )
