"""One trial's data, checked and coded: what a fit is computed from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trial:
    """The analysed rows in their original order, as read-only arrays that the trial owns."""

    outcome: NDArray[np.float64]
    """Finite, and equal to the atom where the patient was not observed."""
    observed: NDArray[np.bool_]
    treated: NDArray[np.bool_]
    atom: float
    kept: NDArray[np.bool_]
    """For each row that the user gave, whether it is among the analysed ones."""
    outcome_name: str = "outcome"
    arm_name: str = "arm"
    labels: tuple[str, str] = ("control", "treated")
    observed_name: str | None = None
    """The column that told who was observed, if the atom did not."""
    covariates: NDArray[np.float64] | None = None
    """The model's columns other than the intercept and the arm, a row for each patient."""
    covariate_names: tuple[str, ...] = ()
    """A name for each of those columns."""
    terms: tuple[str, ...] = ()
    """The covariates as the formula wrote them."""
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Every column of the user's data, for all the rows given, so that strata can be named."""
    notes: tuple[str, ...] = ()
    """Sentences for the summary on how the data were read."""
    doubts: tuple[str, ...] = ()
    """Those of the notes that also call for a warning."""
