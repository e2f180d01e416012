"""The arguments that a permutation test and a calibration share, checked."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import check_count
from trunccomp._base.seeds import Seed, draw_seed, fresh_seed
from trunccomp._base.workers import resolve_workers
from trunccomp._data.trial import Trial

# Far beyond any useful precision, and every count is still exact in a double.
MAX_RESAMPLES = 10**12


class ResamplingPlan(NamedTuple):
    n_resamples: int
    codes: NDArray[np.int64] | None
    strata: str | None
    """The strata in words."""
    seed: int | None
    """The `rng` that repeats the run, unless the user gave a generator."""
    core_seed: int
    workers: int


def make_plan(
    trial: Trial, n_resamples: int, strata: Any, rng: Seed | None, workers: int | None
) -> ResamplingPlan:
    count = check_count(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    threads = resolve_workers(workers)
    codes = name = None
    if strata is not None:
        from trunccomp._data.strata import strata_codes

        codes, name = strata_codes(trial, strata), _in_words(trial, strata)
    rng = fresh_seed() if rng is None else rng
    seed = int(rng) if isinstance(rng, numbers.Integral) else None
    return ResamplingPlan(count, codes, name, seed, draw_seed(rng), threads)


def _in_words(trial: Trial, strata: Any) -> str:
    if isinstance(strata, str):
        return strata
    if isinstance(strata, list | tuple) and len(strata) < trial.outcome.size:
        return " by ".join(map(str, strata))
    name = getattr(strata, "name", None)
    return name if name and isinstance(name, str) else "the given strata"
