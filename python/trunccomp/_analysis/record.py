"""From a trial and its model to the records that a report is made of."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._analysis.intervals import Estimator, find_estimate, find_interval, warn_unconverged
from trunccomp._base.contrasts import CONTRASTS, Contrast
from trunccomp._base.wording import joined
from trunccomp._data.trial import Trial
from trunccomp._report.record_json import to_json
from trunccomp._report.records import ROLES, ArmRecord, ContrastRecord, TrialRecord
from trunccomp._report.section import Descriptives

# An estimate below this share of its interval's width is a rounding error, and has no direction.
_NEGLIGIBLE = 1e-12
# Each ratio of means, and the difference of the same two means.
_RATIOS_OF_MEANS = {"mean_ratio": "mean_diff", "combined_ratio": "combined_diff"}


def describe_trial(trials: Sequence[Trial], known: bool = True) -> TrialRecord:
    """Describe one trial, or the average of its imputed data sets.

    The means are NaN unless they are `known`, which they are not if missing values propagate.
    """
    trial = trials[0]
    arms = {
        role: ArmRecord(
            label=label,
            patients=int(np.count_nonzero(rows)),
            atoms=_average([int(np.count_nonzero(rows & ~t.observed)) for t in trials]),
            observed=_average([int(np.count_nonzero(rows & t.observed)) for t in trials]),
            observed_mean=_average(
                [_core.describe(t.outcome[rows & t.observed & known]).mean for t in trials]
            ),
        )
        for role, label, rows in zip(ROLES, trial.labels, _arm_rows(trial), strict=True)
    }
    return TrialRecord(
        outcome_name=trial.outcome_name,
        outcome_label=trial.outcome_label,
        arm_name=trial.arm_name,
        observed_name=trial.observed_name,
        died=trial.died,
        covariates=trial.terms,
        covariate_entries=trial.entries,
        atom=trial.atom,
        missing_rows=trial.missing.get("rows", 0),
        missing=to_json(trial.missing),
        other_arm_rows=trial.other_arm_rows,
        arms=arms,
    )


def describe_outcomes(
    trials: Sequence[Trial], everyone: bool, known: bool
) -> tuple[Descriptives, Descriptives]:
    """Each arm's observed outcomes, or everyone's, averaged over any imputed data sets."""

    def describe(rows: NDArray[np.bool_]) -> Descriptives:
        each = [_statistics(t.outcome[rows & known & (t.observed | everyone)]) for t in trials]
        return Descriptives(*map(_average, zip(*each, strict=True)))

    control, treated = map(describe, _arm_rows(trials[0]))
    return control, treated


def _arm_rows(trial: Trial) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    return ~trial.treated, trial.treated


def _average(values: Sequence[float]) -> float:
    """Values that are all the same keep their type and every bit."""
    return values[0] if len(set(values)) == 1 else float(np.mean(values))


def _statistics(values: NDArray[np.float64]) -> list[float]:
    """The fields of `Descriptives`."""
    if not values.size:
        return [math.nan] * 5
    mean, ordered = _core.describe(values).mean, np.sort(values)
    # In units of the range, whose square cannot overflow or underflow.
    unit = float(ordered[-1] - ordered[0]) or 1.0
    squares = float(np.sum(((values - mean) / unit) ** 2))
    sd = unit * math.sqrt(squares / (values.size - 1)) if values.size > 1 else math.nan
    quartiles = np.quantile(ordered, [0.5, 0.25, 0.75])
    return [mean, sd, *quartiles.tolist()]


def describe_contrasts(
    model: Estimator | None, kinds: Mapping[str, str], level: float
) -> tuple[dict[str, ContrastRecord], list[str]]:
    """These contrasts with intervals of these kinds, and a note for each that was not found."""
    records, unconverged = dict[str, ContrastRecord](), []
    for name, kind in kinds.items():
        row = CONTRASTS[name]
        estimate = find_estimate(model, row)
        (low, high), converged = find_interval(model, row, level, kind)
        if not converged:
            unconverged.append(name)
        higher = _higher_arm(row, estimate, high - low)
        if row.is_ratio and row.additive_name in records:
            # The logarithm has the more digits near no effect.
            higher = records[row.additive_name].higher_arm
        note, difference = None, CONTRASTS[_RATIOS_OF_MEANS.get(name, name)]
        if math.isnan(estimate) and not math.isnan(find_estimate(model, difference)):
            note = f"{name} is NaN, as a ratio has no meaning unless both means are above 0."
        records[name] = ContrastRecord(estimate, low, high, kind, higher, note)
    if unconverged:
        warn_unconverged(f"the interval of {joined(unconverged)}")
    return records, [f"The solver did not converge for the interval of {n}." for n in unconverged]


def _higher_arm(contrast: Contrast, estimate: float, width: float) -> str | None:
    excess = estimate - contrast.no_effect
    if math.isnan(excess):
        return None
    if excess == 0 or abs(excess) <= _NEGLIGIBLE * width < math.inf:
        return "neither"
    return "treated" if excess > 0 else "control"
