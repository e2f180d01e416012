"""`batch`: the joint test of every trial in one long frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from trunccomp import _core
from trunccomp._analysis.several.fit_several import check_options
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.seeds import Seed
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._base.status import one_warning
from trunccomp._batch.result import Result
from trunccomp._batch.runs import NO_EFFECT, Run
from trunccomp._batch.settings import check_settings, check_wanted


def batch(
    formula: str,
    data: Any,
    by: str | Sequence[str],
    *,
    calibrate: int | None = None,
    strata: Any = None,
    rng: Seed | None = None,
    stop_after: int | None = None,
    confidence_level: float | None = None,
    workers: int | None = None,
    contrasts: str | Sequence[str] | None = None,
    **options: Any,
) -> Result:
    """Test each trial of a long frame, which has a row for each patient of each trial.

    Parameters
    ----------
    formula, data, **options
        As for `fit`, `cluster` included. The formula is evaluated once, on all rows, with a warning
        if that changes a trial's model, as it does a spline's knots. A trial that `fit` would
        refuse gets a flag. That includes one with missing values, unless `nan_policy` is given.
    by : str or list of str
        The column whose values tell the trials apart, or several. The rows may be in any order.
    strata : str, list of str or array_like, optional
        As for `Fit.calibrate`.
    calibrate, rng, stop_after, confidence_level, workers, contrasts
        As for `splrt`.

    Returns
    -------
    Result
        With an entry for each trial, in the order in which the trials first appear.
        ``to_frame()`` has `by` as its index.

    Examples
    --------
    >>> import trunccomp as tc
    >>> data = tc.example_data().assign(centre=["north", "south"] * 25)
    >>> table = tc.batch("Y ~ R", data, "centre").to_frame()
    >>> list(table.index), table["df"].tolist()
    (['north', 'south'], [2.0, 2.0])
    """
    from trunccomp._data.split_trials import stacked_trials
    from trunccomp._data.strata import strata_codes

    method, rest = check_options({"nan_policy": "propagate"} | options)
    wanted = check_wanted(contrasts, has_atom=rest["atom"] is not None)
    settings = check_settings(method, calibrate, strata, rng, stop_after, confidence_level)
    threads = resolve_workers(workers)
    if confidence_level is not None:
        require_memory(threads * settings.search_bytes, "These intervals", "Use fewer resamples.")
    with one_warning():
        rows, design, trial_of_row, is_missing, index = stacked_trials(formula, data, by, **rest)
        codes = None if strata is None else strata_codes(rows, strata)
        how = settings.method, settings.resampling, threads
        trials = _core.Batch.of_rows(how, rows, design, trial_of_row, is_missing, codes)
        run = Run(trials, settings, is_missing.size, rows.outcome.size, rows.atom)
        return run.tests([NO_EFFECT] * 2, wanted, [(None, index)])
