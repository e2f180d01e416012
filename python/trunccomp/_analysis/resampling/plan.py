"""The arguments that a permutation test and a calibration share, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import check_count
from trunccomp._base.execution.seeds import Seed, resolve_seed
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._base.resamples import MAX_RESAMPLES
from trunccomp._base.text.wording import quote
from trunccomp._data.trial import Trial


class ResamplingPlan(NamedTuple):
    n_resamples: int
    codes: NDArray[np.int64] | None
    strata: str | None
    """The strata in words."""
    seed: int | None
    """The `rng` that repeats the run, unless the user gave a generator."""
    core_seed: int
    workers: int

    @property
    def for_core(self) -> tuple[NDArray[np.int64] | None, int, int, int]:
        return self.codes, self.n_resamples, self.core_seed, self.workers


def make_plan(
    trial: Trial, n_resamples: int, strata: Any, rng: Seed | None, workers: int | None
) -> ResamplingPlan:
    count = check_count(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    threads = resolve_workers(workers)
    codes = name = None
    if strata is not None:
        from trunccomp._data.strata import strata_codes

        codes, name = strata_codes(trial, strata), _in_words(trial, strata)
    return ResamplingPlan(count, codes, name, *resolve_seed(rng), threads)


def by_cluster(plan: ResamplingPlan, trial: Trial) -> ResamplingPlan:
    """The plan for permuting whole clusters, if the trial has any."""
    if trial.cluster is None:
        return plan
    _, first, numbers = np.unique(trial.cluster, return_index=True, return_inverse=True)
    remedies = (
        (trial.treated, "arms", "Use the fit's own p-value, which suits such designs."),
        (plan.codes, "strata", "Use the strata within which the clusters were randomised."),
    )
    for values, what, remedy in remedies:
        if values is not None and np.any(values != values[first][numbers]):
            raise ValueError(
                "The permutation test moves whole clusters, but some clusters of "
                f"{quote(trial.cluster_name)} have patients in several {what}. {remedy}"
            )
    return plan if plan.codes is None else plan._replace(codes=plan.codes[first])


def _in_words(trial: Trial, strata: Any) -> str:
    if isinstance(strata, str):
        return strata
    if isinstance(strata, list | tuple) and len(strata) < trial.outcome.size:
        return " by ".join(map(str, strata))
    name = getattr(strata, "name", None)
    return name if name and isinstance(name, str) else "the given strata"
