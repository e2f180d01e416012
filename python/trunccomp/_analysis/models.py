"""Which of the core's models a trial gets."""

from __future__ import annotations

from trunccomp import _core
from trunccomp._analysis.covariates import adjusted_model
from trunccomp._data.trial import Trial

_METHODS = {method.name: method for method in _core.Method}
METHOD_NAMES = tuple(_METHODS)


def build_model(trial: Trial, method: str) -> tuple[_core.Model, tuple[str, ...]]:
    """The model, and notes on what became of the covariates."""
    if trial.covariates is not None:
        return adjusted_model(trial, _METHODS[method])
    columns = (trial.outcome, trial.observed, trial.treated)
    return _core.TwoSampleModel(_METHODS[method], *columns, trial.atom), ()
