"""A call's arms as the trials of one batch: what every analysis of arrays starts and ends with."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import NAN_POLICIES, check_atom, check_choice
from trunccomp._base.containers import R_MISSING_INTEGER, as_outcomes, in_memory
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._base.lost import advise_lost, check_lost
from trunccomp._batch.covariates import read_by_patient, trials_of
from trunccomp._batch.matching import Matching
from trunccomp._batch.runs import BYTES_PER_VALUE, NO_EFFECT, Run
from trunccomp._batch.settings import Settings
from trunccomp._batch.sparse import SparseArm, SparseMatrix, is_sparse, sparse_arm

Outcomes: TypeAlias = ArrayLike | SparseMatrix
Shape: TypeAlias = tuple[int, ...]
_Arm: TypeAlias = NDArray[np.float64] | SparseArm

_ARMS = ("control", "treated")
# A trial's model holds several designs and factorisations, and vectors over its patients.
_MODEL_BYTES_PER_VALUE, _MODEL_BYTES_PER_PATIENT = 16 * 8, 100 * 8
_TYPES_READ_IN_PLACE = frozenset(map(np.dtype, ("float64", "float32", "int64", "int32")))


class ArmArrays:
    """Checked input. Each arm has the patients on its last axis; the rest broadcast to `shape`."""

    def __init__(self, given: Mapping[str, Any], null: Mapping[str, Any]) -> None:
        """`given` has a call's arguments by name, and `null` its null values if it is a test."""
        self.atom, self.lost = check_atom(given["atom"], optional=True), check_lost(given["lost"])
        self.nan_policy = check_choice(given["nan_policy"], "nan_policy", NAN_POLICIES)
        self._axis, self._matching = given["axis"], Matching()
        self._shapes: dict[str, Shape] = {}  # Each argument's axes in the batch.
        control, treated = _read(given, "control", self.atom), _read(given, "treated", self.atom)
        self._ndim = max(control[0].ndim, treated[0].ndim)
        self.arms = self._add_arm("control", *control), self._add_arm("treated", *treated)
        self.null = [self._add_null(name, values) for name, values in null.items()]
        self.by_patient: dict[str, Any] = {}
        for name in ("covariates", "strata", "cluster"):
            if given[name] is not None:
                pair = in_memory(given[name])
                self.by_patient[name] = arrays = read_by_patient(pair, name)
                for each in zip(_ARMS, self.arms, pair, arrays, strict=True):
                    self._shapes |= trials_of(name, *each, self._matching)
        self.shape = _broadcast(self._shapes, self._axis)

    def _add_arm(self, name: str, values: Any, labelled: object) -> _Arm:
        """Put an arm's patients on its last axis."""
        if not (ndim := values.ndim):
            raise ValueError(
                f"{name} is a single number. Pass a list or array with one per patient."
            )
        axis = None if self._axis is None else _own_axis(ndim, name, self._axis, self._ndim)
        arm: _Arm = values
        if not isinstance(values, np.ndarray):
            arm = sparse_arm(values, name, self.atom, axis)
        elif axis is None:
            arm = values.reshape(-1)
        elif axis < ndim - 1:
            arm = values.transpose(*range(axis), *range(axis + 1, ndim), axis)
        if (shape := arm.shape)[-1] == 0:
            raise ValueError(
                f"{name} is empty. Each arm needs at least one patient, on axis {axis}."
            )
        self._shapes[name] = shape[:-1]
        if axis is not None and labelled is not None:
            self._matching.add(labelled, {axis: name})
        return arm

    def _add_null(self, name: str, values: Any) -> NDArray[np.float64]:
        if type(values) in (int, float) and values == 0:
            return NO_EFFECT
        array = as_outcomes(values, f"The null {name}", 0)
        require_memory(
            array.nbytes, f"The results for {array.size:,} null values", "Ask for fewer."
        )
        if np.count_nonzero(np.isfinite(array)) < array.size:
            raise ValueError(f"The null {name} must be finite. Remove its NaN and infinite values.")
        if array.ndim:
            self._shapes[f"null's {name}"] = array.shape
            self._matching.add(values, {})
        return array

    def prepare(
        self, settings: Settings, workers: int | None, result_bytes: int, scratch_bytes: int
    ) -> Run:
        """Hand the arrays to the core, if the results and the scratch space fit in memory."""
        (control, treated), covariates = self.arms, self.by_patient.get("covariates")
        strata, cluster = self.by_patient.get("strata"), self.by_patient.get("cluster")
        count, patients = math.prod(self.shape), control.shape[-1] + treated.shape[-1]
        is_quick = workers is None and not self.shape and not settings.resamples
        threads = 1 if is_quick else resolve_workers(workers)
        scratch_bytes += BYTES_PER_VALUE * min(patients, control.size + treated.size)
        if covariates or cluster or settings.resamples:
            columns = covariates[0].shape[-1] if covariates else 0
            scratch_bytes += patients * (
                _MODEL_BYTES_PER_PATIENT + columns * _MODEL_BYTES_PER_VALUE
            )
        require_memory(
            count * result_bytes + min(count, threads) * scratch_bytes,
            "This batch and its results",
            "Split it into smaller ones"
            + (", or use fewer resamples." if settings.resamples else "."),
        )
        if self.nan_policy == "raise":
            self._refuse_missing()
        how, omit = (settings.method, settings.resampling, threads), self.nan_policy == "omit"
        batch = _core.Batch.of_arrays(
            how, self.shape, self.arms, self.atom, omit, self.lost, covariates, strata, cluster
        )
        return Run(batch, settings, count, count * patients, self.atom)

    def _refuse_missing(self) -> None:
        # Unlike isnan, the minimum needs no array as large as its input.
        omit = "pass nan_policy='omit' to leave those patients out."
        for name, array in zip(_ARMS, self.by_patient.get("covariates", ()), strict=False):
            if np.isnan(array.min(initial=0)):
                raise ValueError(
                    f"{name}'s covariates have missing values (NaN). Fill them in, or {omit}"
                )
        for name, codes in zip(_ARMS, self.by_patient.get("cluster", ()), strict=False):
            if codes.min(initial=0) < 0:
                raise ValueError(f"{name}'s clusters have missing labels. Fill them in, or {omit}")
        for name, arm in zip(_ARMS, self.arms, strict=True):
            values = arm.values if isinstance(arm, SparseArm) else arm
            least = values.min(initial=0)
            has_r_missing = values.dtype.kind == "i" and least <= R_MISSING_INTEGER != self.atom
            is_missing = R_MISSING_INTEGER in values if has_r_missing else np.isnan(least)
            if self.lost is None and is_missing:
                deaths = "Fill them in" if math.isnan(self.atom) else "Code deaths as the atom"
                raise ValueError(
                    f"{name} has missing values (NaN). {advise_lost()} {deaths}, or {omit}"
                )

    def layout(self, keepdims: bool | np.bool_) -> tuple[list[Any] | None, list[int] | None]:
        """The name and labels of each axis of a result, and its shape. Both are None by default."""
        if not (self._matching.labels or keepdims):
            return None, None
        shape, labels = list(self.shape), list[Any]()
        for role, size in enumerate(shape, -len(shape)):
            axis = self._matching.labels.get(role)
            labels.append(tuple(axis) if axis and len(axis.labels) == size else None)
        # Each axis that held patients comes back in its place, which is counted from the last.
        held = [-1] * self._ndim if self._axis is None else [self._axis]
        for place in held if keepdims else ():
            behind = self._ndim - 1 - place % self._ndim
            labels.insert(len(shape) - behind, None)
            shape.insert(len(shape) - behind, 1)
        return labels, shape


def _read(given: Mapping[str, Any], name: str, atom: float) -> tuple[Any, object]:
    """An arm as a dense or a sparse array, and its container if that may have labels."""
    if type(values := given[name]) is np.ndarray and values.dtype in _TYPES_READ_IN_PLACE:
        return values, None
    if is_sparse(values := in_memory(values)):
        return values, None
    return as_outcomes(values, name, atom), values


def _broadcast(shapes: dict[str, Shape], axis: int | None) -> Shape:
    if len(shapes) == 2 and shapes["control"] == shapes["treated"]:
        return shapes["control"]
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        is_adjusted = any("covariates" in name for name in shapes)
        listed = ", ".join(f"{shape} for {name}" for name, shape in shapes.items())
        raise ValueError(
            f"Beside the patients on axis {axis}, the shapes are {listed}, and these do not "
            "broadcast. Check that axis is the one that holds the patients."
            + (" Covariates have the batch's axes in front of (patients, columns)." * is_adjusted)
        ) from None


def _own_axis(own_ndim: int, name: str, axis: int, ndim: int) -> int:
    """The patients' axis in an arm with `own_ndim` axes, where the larger arm has `ndim`."""
    if isinstance(axis, bool) or not isinstance(axis, (int, numbers.Integral)):
        raise TypeError(f"axis must be an integer, the axis that holds the patients, not {axis!r}.")
    if not -ndim <= axis < ndim:
        raise ValueError(f"axis must be from {-ndim} to {ndim - 1} for these arrays, not {axis}.")
    # As in broadcasting, arrays line up at their last axes. A 1-D arm is all patients.
    own_axis = 0 if own_ndim == 1 else int(axis) % ndim - ndim + own_ndim
    if own_axis < 0:
        raise ValueError(
            f"{name} has fewer axes than the other arm, and lacks axis {axis}. Give both arms "
            "the same number of axes."
        )
    return own_axis
