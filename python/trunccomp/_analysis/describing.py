"""From a trial and its model to the records that a report is made of."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.contrasts import CONTRASTS, PARTS, Contrast
from trunccomp._base.reasons import REMARKS, Reason, heed
from trunccomp._base.status import Status
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import joined, quote
from trunccomp._data.trial import Trial
from trunccomp._report.record_json import to_json
from trunccomp._report.records import ROLES, ArmRecord, ClustersRecord, ContrastRecord, TrialRecord
from trunccomp._report.section import Descriptives

# An estimate below this share of its interval's width is a rounding error, and has no direction.
_NEGLIGIBLE = 1e-12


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
                [_core.mean(t.outcome[rows & t.has_value & known]) for t in trials]
            ),
            lost=0 if trial.lost is None else int(np.count_nonzero(rows & trial.lost)),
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
        atom_is_death=trial.atom_is_death,
        column_labels=dict(trial.column_labels or {}),
        lost_values=trial.lost_values,
        clusters=_describe_clusters(trial),
    )


def _describe_clusters(trial: Trial) -> ClustersRecord | None:
    if trial.cluster is None or not trial.cluster.size:
        return None
    sizes = np.unique(trial.cluster, return_counts=True)[1]
    by_arm = [np.unique(trial.cluster[rows]).size for rows in _arm_rows(trial)]
    return ClustersRecord(
        name=str(trial.cluster_name),
        count=sizes.size,
        by_arm=dict(zip(ROLES, by_arm, strict=True)),
        smallest=int(sizes.min()),
        median=float(np.median(sizes)),
        largest=int(sizes.max()),
    )


def jackknife_df(trial: Trial, model: _core.Model, names: Collection[str]) -> dict[str, float]:
    """The degrees of freedom of these contrasts and of the parts, if the trial has clusters."""
    if trial.cluster is None or model.status & Status.MISSING:
        return {}
    wanted = dict.fromkeys([*PARTS, "atom_risk_diff", *names])
    errors = {name: model.wald(CONTRASTS[name].in_core) for name in wanted}
    return {
        name: x.df if math.isfinite(x.standard_error) else math.nan for name, x in errors.items()
    }


def trial_remarks(trial: Trial, model: _core.Model) -> list[str]:
    """Return notes on clusters that the fit ignores, or that are too few for some contrast."""
    if found := trial.signs and trial.signs["clusters"]:
        return [
            f"{quote(found[0])} looks like a unit of randomisation or a repeated patient: it has "
            f"{found[1]:,} values, most of them repeated, and each in one arm only. If so, every "
            f"p-value here is too small. Name that column with {option('cluster')}."
        ]
    if not model.status & Status.FEW_CLUSTERS:
        return []
    failed = [name for name, df in jackknife_df(trial, model, CONTRASTS).items() if math.isnan(df)]
    return [f"The jackknife gives no standard error for {joined(failed)}."] if failed else []


def describe_outcomes(
    trials: Sequence[Trial], everyone: bool, known: bool
) -> tuple[Descriptives, Descriptives]:
    """Each arm's observed outcomes, or everyone's, averaged over any imputed data sets."""

    def describe(rows: NDArray[np.bool_]) -> Descriptives:
        each = [_statistics(t, rows & known, everyone) for t in trials]
        return Descriptives(*map(_average, zip(*each, strict=True)))

    control, treated = map(describe, _arm_rows(trials[0]))
    return control, treated


def _arm_rows(trial: Trial) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    return ~trial.treated, trial.treated


def _average(values: Sequence[float]) -> float:
    """Average the values. If all are equal, return that value with its type and bits."""
    return values[0] if len(set(values)) == 1 else float(np.mean(values))


def _statistics(trial: Trial, arm: NDArray[np.bool_], everyone: bool) -> list[float]:
    """The fields of `Descriptives`.

    Among all patients, the survivors who have a value also stand for those who are lost.
    """
    values = np.sort(trial.outcome[arm & trial.has_value])
    dead = np.sort(trial.outcome[arm & ~trial.observed & everyone])
    lost = int(np.count_nonzero(arm & trial.observed)) - values.size if everyone else 0
    return _core.descriptives(values, dead, lost)


def describe_contrasts(
    model: _core.Model, answers: Mapping[str, _core.IntervalAnswer]
) -> tuple[dict[str, ContrastRecord], list[str]]:
    """The contrasts that have these intervals, and notes on those that no flag accounts for."""
    records, unanswered = dict[str, ContrastRecord](), dict[Reason, list[str]]()
    for name, answer in answers.items():
        row, reason = CONTRASTS[name], answer.reason
        estimate, low, high = map(row.from_additive, (model.estimate(row.in_core), *answer.ends))
        higher = _higher_arm(row, estimate, high - low)
        if row.is_ratio and row.additive_name in records:
            # A ratio's direction is read from its logarithm, which has more digits near no effect.
            higher = records[row.additive_name].higher_arm
        note = REMARKS[reason].format(name) if reason in REMARKS else None
        # A summary does not print the ratios of means, so it says no more of those.
        if note and reason not in (Reason.means_not_positive, Reason.means_near_zero):
            unanswered.setdefault(reason, []).append(name)
        records[name] = ContrastRecord(estimate, low, high, answer.kind.name, higher, note)
    if failed := unanswered.get(Reason.not_converged):
        heed(Reason.not_converged, f"the interval of {joined(failed)}")
    return records, [REMARKS[reason].format(joined(names)) for reason, names in unanswered.items()]


def _higher_arm(contrast: Contrast, estimate: float, width: float) -> str | None:
    excess = estimate - contrast.no_effect
    if math.isnan(excess):
        return None
    if excess == 0 or abs(excess) <= _NEGLIGIBLE * width < math.inf:
        return "neither"
    return "treated" if excess > 0 else "control"
