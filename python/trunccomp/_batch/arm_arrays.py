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
from trunccomp._base.lost import Lost, advise_lost, check_lost
from trunccomp._batch.covariates import (
    COVARIATE_LAYOUT,
    LABEL_LAYOUT,
    ByArm,
    read_covariates,
    read_labels,
)
from trunccomp._batch.matching import COLUMNS, Matching
from trunccomp._batch.runs import NO_EFFECT, Run
from trunccomp._batch.settings import Settings
from trunccomp._batch.sparse import SparseArm, SparseMatrix, is_sparse, sparse_arm

Outcomes: TypeAlias = ArrayLike | SparseMatrix
Shape: TypeAlias = tuple[int, ...]
_Arm: TypeAlias = NDArray[np.float64] | SparseArm

_ARMS = ("control", "treated")
_BYTES_PER_VALUE = 8
# A trial's model holds several designs and factorisations, and vectors over its patients.
_MODEL_BYTES_PER_VALUE, _MODEL_BYTES_PER_PATIENT = 16 * 8, 100 * 8
_TYPES_READ_IN_PLACE = frozenset(map(np.dtype, ("float64", "float32", "int64", "int32")))


class ArmArrays:
    """Checked input. Each arm has the patients on its last axis; the rest broadcast to `shape`."""

    def __init__(
        self,
        arms: tuple[Outcomes, Outcomes],
        atom: float | None,
        axis: int | None,
        nan_policy: str,
        lost: Lost,
        covariates: ByArm | None,
        strata: ByArm | None,
        cluster: ByArm | None,
        null: Mapping[str, Any] | None = None,
    ) -> None:
        self.atom, self.lost = check_atom(atom, optional=True), check_lost(lost)
        self.nan_policy = check_choice(nan_policy, "nan_policy", NAN_POLICIES)
        arms = in_memory(arms[0]), in_memory(arms[1])
        given = [_as_arm(arm, name, self.atom) for arm, name in zip(arms, _ARMS, strict=True)]
        self._axis, self._ndim = axis, max(given[0].ndim, given[1].ndim)
        self._matching, self.arms, shapes = Matching(), list[_Arm](), dict[str, Shape]()
        for name, original, values in zip(_ARMS, arms, given, strict=True):
            if values.ndim == 0:
                raise ValueError(
                    f"{name} is a single number. Pass a list or array with one per patient."
                )
            own_axis = None if axis is None else _own_axis(values.ndim, name, axis, self._ndim)
            self.arms.append(_patients_last(values, name, self.atom, own_axis))
            shapes[name] = self.arms[-1].shape[:-1]
            if own_axis is not None and original is not values:
                self._matching.add(original, {own_axis: name})
        self.null = []
        for name, original in (null or {}).items():
            self.null.append(values := _null_values(original, name))
            if values.ndim:
                shapes[f"null's {name}"] = values.shape
                self._matching.add(original, {})
        self.covariates = self.strata = self.cluster = None
        if covariates is not None:
            self.covariates = read_covariates(covariates := in_memory(covariates))
            shapes |= self._check_rows("covariates", covariates, self.covariates, 2)
        if strata is not None:
            self.strata = read_labels(strata := in_memory(strata), "strata")
            shapes |= self._check_rows("strata", strata, self.strata, 1)
        if cluster is not None:
            self.cluster = read_labels(cluster := in_memory(cluster), "cluster")
            shapes |= self._check_rows("clusters", cluster, self.cluster, 1)
        self.shape = _broadcast(shapes, axis)

    def _check_rows(self, what: str, given: Any, arrays: Any, own_axes: int) -> dict[str, Shape]:
        """Check that each array has its arm's patients, and return its axes in the batch."""
        shapes, layout = {}, COVARIATE_LAYOUT if own_axes == 2 else LABEL_LAYOUT
        for name, arm, original, array in zip(_ARMS, self.arms, given, arrays, strict=True):
            if array.shape[-own_axes] != arm.shape[-1]:
                raise ValueError(
                    f"{name}'s {what} have the shape {array.shape}, but that arm has "
                    f"{arm.shape[-1]:,} patients. {layout}"
                )
            self._matching.add(original, {-2: name, -1: COLUMNS} if own_axes == 2 else {-1: name})
            if array.ndim > own_axes:
                shapes[f"{name}'s {what}"] = array.shape[:-own_axes]
        return shapes

    def spread(self, array: Any, own_axes: int = 0) -> Any:
        """Put the batch's axes in front of an array for the core, unless all trials share it."""
        front = len(array.shape) - own_axes
        if not front or array.shape[:front] == self.shape or isinstance(array, SparseArm):
            return array
        return np.broadcast_to(array, self.shape + array.shape[front:])

    def prepare(
        self, settings: Settings, workers: int | None, result_bytes: int, scratch_bytes: int
    ) -> Run:
        """Hand the arrays to the core, if the results and the scratch space fit in memory."""
        count, patients = math.prod(self.shape), self.arms[0].shape[-1] + self.arms[1].shape[-1]
        is_quick = workers is None and not self.shape and not settings.resamples
        threads = 1 if is_quick else resolve_workers(workers)
        scratch_bytes += sum(map(_most_values, self.arms)) * _BYTES_PER_VALUE
        if self.covariates or self.cluster or settings.resamples:
            columns = self.covariates[0].shape[-1] if self.covariates else 0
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
        batch = _core.Batch.of_arrays(
            (settings.method, settings.resampling, threads),
            self.shape,
            [self.spread(arm, 1) for arm in self.arms],
            self.atom,
            self.nan_policy == "omit",
            self.lost,
            self.covariates and [self.spread(array, 2) for array in self.covariates],
            self.strata and [self.spread(array, 1) for array in self.strata],
            self.cluster and [self.spread(array, 1) for array in self.cluster],
        )
        return Run(batch, settings, count, count * patients, self.atom)

    def _refuse_missing(self) -> None:
        # Unlike isnan, the minimum needs no array as large as its input.
        omit = "pass nan_policy='omit' to leave those patients out."
        for name, array in zip(_ARMS, self.covariates or (), strict=False):
            if np.isnan(array.min(initial=0)):
                raise ValueError(
                    f"{name}'s covariates have missing values (NaN). Fill them in, or {omit}"
                )
        for name, codes in zip(_ARMS, self.cluster or (), strict=False):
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

    def layout(self, keepdims: bool) -> tuple[list[Any], list[int] | None]:
        """The name and labels of each axis of a result, and its shape unless it is the batch's."""
        if not (self._matching.labels or keepdims):
            return [None] * len(self.shape), None
        axes = [self._matching.labels.get(k) for k in range(-len(self.shape), 0)]
        labels = [
            tuple(axis) if axis and len(axis.labels) == size else None
            for axis, size in zip(axes, self.shape, strict=True)
        ]
        if not keepdims:
            return labels, None
        shape = list(self.shape)
        for axis in range(self._ndim) if self._axis is None else [self._axis % self._ndim]:
            place = len(shape) + axis + 1 - self._ndim if self._axis is not None else len(shape)
            shape.insert(place, 1)
            labels.insert(place, None)
        return labels, shape


def _null_values(values: Any, name: str) -> NDArray[np.float64]:
    if type(values) in (int, float) and values == 0:
        return NO_EFFECT
    array = as_outcomes(values, f"The null {name}", 0)
    require_memory(array.nbytes, f"The results for {array.size:,} null values", "Ask for fewer.")
    if not np.isfinite(array).all():
        raise ValueError(f"The null {name} must be finite. Remove its NaN and infinite values.")
    return array


def _as_arm(values: Any, name: str, atom: float) -> Any:
    is_read_in_place = type(values) is np.ndarray and values.dtype in _TYPES_READ_IN_PLACE
    return values if is_read_in_place or is_sparse(values) else as_outcomes(values, name, atom)


def _most_values(arm: _Arm) -> int:
    return min(arm.shape[-1], arm.values.size) if isinstance(arm, SparseArm) else arm.shape[-1]


def _broadcast(shapes: dict[str, Shape], axis: int | None) -> Shape:
    if len(set(shapes.values())) == 1:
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


def _patients_last(given: Any, name: str, atom: float, own_axis: int | None) -> _Arm:
    arm: _Arm
    if is_sparse(given):
        arm = sparse_arm(given, name, atom, own_axis)
    elif own_axis is None:
        arm = given.reshape(-1)
    elif own_axis == given.ndim - 1:
        arm = given
    else:
        arm = given.transpose(*range(own_axis), *range(own_axis + 1, given.ndim), own_axis)
    if arm.shape[-1] == 0:
        raise ValueError(
            f"{name} is empty. Each arm needs at least one patient, on axis {own_axis}."
        )
    return arm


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
