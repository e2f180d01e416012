"""One trial's data, checked and coded: what a fit is computed from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.frozen import FrozenFields
from trunccomp._base.lost import CheckedLost


class Doubt(str):
    """A note on how the data were read that also calls for a warning."""


@dataclass(frozen=True, eq=False)
class Trial(FrozenFields):
    """The patients that a fit analysed, in the data's order, as found in ``fit.trial``.

    Its arrays are read-only copies, so a later change to the data cannot reach them.

    Attributes
    ----------
    outcome : ndarray
        The atom where the patient was not observed, and NaN for a lost survivor who was given no
        value. Otherwise it is finite.
    observed, treated : ndarray of bool
        A lost survivor counts as observed.
    atom : float
        It is NaN if there is no atom.
    kept : ndarray of bool
        For each row of the data, whether it was analysed. The others had a missing value, or
        belong to another arm or subgroup.
    outcome_name, arm_name : str
        As the formula wrote them.
    labels : tuple of str
        The control arm's label, then the treated arm's.
    observed_name : str or None
        The column that told who was observed, if the atom did not.
    covariates : ndarray or None
        The model's columns other than the intercept and the arm, with a row for each patient.
    covariate_names : tuple of str
        A name for each of those columns.
    terms : tuple of str
        The covariates as the formula wrote them.
    notes : tuple of str
        Sentences on how the data were read.
    doubts : tuple of str
        Those of the notes that also call for a warning.
    entries : tuple of str
        How each covariate entered, such as ``"centre: 12 levels, 1 with one patient"``.
    missing : dict
        Empty unless rows were left out for missing values. It then counts the ``"rows"``, those
        ``"by_arm"`` (``"control"``, ``"treated"``, ``"unknown"``) and ``"by_column"``, and the
        ``"atoms"`` among them. If some were left out only because a known survivor's outcome was
        blank, it also counts those ``"survivors"``.
    other_arm_rows : int
        The rows left out for being in neither of the two arms.
    died : bool
        Whether the column `observed_name` marks those who died rather than the observed.
    outcome_label : str or None
        The outcome's description in the file that it came from.
    lost : ndarray of bool or None
        Which patients are lost survivors, if any are.
    lost_values : tuple of float or None
        The values that the lost survivors of the control arm and of the treated arm were given.
    cluster : ndarray of int or None
        A code for each patient's cluster, if the fit allows for clusters.
    cluster_name : str or None
        The column of the clusters.
    atom_is_death : bool
        Whether the data say that the atom stands for death.
    column_labels : mapping or None
        The descriptions of the columns that were used, in the file that they came from.
    signs : mapping or None
        Under ``"clusters"``, an unused column that looks like the unit of randomisation.
    groups, index_digests
        What ``strata=`` needs: for each column, which rows share a value, and a fingerprint of
        the index. A pickle holds neither the columns' values nor the index.
    """

    outcome: NDArray[np.float64]
    observed: NDArray[np.bool_]
    treated: NDArray[np.bool_]
    atom: float
    kept: NDArray[np.bool_]
    outcome_name: str = "outcome"
    arm_name: str = "arm"
    labels: tuple[str, str] = ("control", "treated")
    observed_name: str | None = None
    covariates: NDArray[np.float64] | None = None
    covariate_names: tuple[str, ...] = ()
    terms: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    entries: tuple[str, ...] = ()
    missing: Mapping[str, Any] = field(default_factory=dict)
    other_arm_rows: int = 0
    died: bool = False
    outcome_label: str | None = None
    groups: Mapping[str, Any] = field(default_factory=dict, repr=False)
    index_digests: Mapping[str, Any] = field(default_factory=dict, repr=False)
    lost: NDArray[np.bool_] | None = None
    lost_values: tuple[float, float] | None = None
    cluster: NDArray[np.int64] | None = None
    cluster_name: str | None = None
    atom_is_death: bool = False
    column_labels: Mapping[str, str] | None = None
    signs: Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def has_atom(self) -> bool:
        """Whether the outcome has an atom, which it does unless ``atom=None`` was given."""
        return not math.isnan(self.atom)

    @property
    def has_value(self) -> NDArray[np.bool_]:
        """Which patients are survivors with a value, and so inform the difference in means."""
        return self.observed & ~np.isnan(self.outcome)


def count_missing(
    arms: Iterable[int], by_column: Mapping[str, int], atoms: int = 0, survivors: int = 0
) -> dict[str, Any]:
    """Arrange the counts of the rows that were left out as `Trial.missing` holds them.

    `arms` counts those of the control arm, of the treated arm and of no known arm.
    """
    by_arm = dict(zip(("control", "treated", "unknown"), map(int, arms), strict=True))
    if not any(by_arm.values()):
        return {}
    return {
        "rows": sum(by_arm.values()),
        "by_arm": by_arm,
        "by_column": {name: int(count) for name, count in by_column.items() if count},
        "atoms": int(atoms),
        **({"survivors": int(survivors)} if survivors else {}),
    }


def place_lost(
    outcome: NDArray[np.float64],
    is_lost: NDArray[np.bool_],
    treated: NDArray[np.bool_],
    lost: CheckedLost,
) -> dict[str, Any]:
    """Write the lost survivors' outcomes in place, and return the `Trial`'s fields on them."""
    if lost is None or not is_lost.any():
        return {}
    values = None if lost == "keep" else lost
    outcome[is_lost] = (
        np.nan if values is None else np.where(treated[is_lost], values[1], values[0])
    )
    return {"lost": is_lost, "lost_values": values}
