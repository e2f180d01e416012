"""A call's arms as the trials of one batch: what every analysis of arrays starts and ends with."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import NAN_POLICIES, as_outcomes, check_atom, check_choice
from trunccomp._base.memory import require_memory
from trunccomp._base.status import Status
from trunccomp._base.workers import resolve_workers
from trunccomp._batch.frames import check_arms
from trunccomp._batch.sparse import SparseArm, SparseMatrix, is_sparse, sparse_arm
from trunccomp._data.atom_warnings import warn_about_batch

Outcomes: TypeAlias = ArrayLike | SparseMatrix
Shape: TypeAlias = tuple[int, ...]
_Arm: TypeAlias = NDArray[np.float64] | SparseArm

_BYTES_PER_VALUE = 8
_TYPES_READ_IN_PLACE = frozenset(map(np.dtype, ("float64", "float32", "int64", "int32")))


class BatchInput(NamedTuple):
    """Checked input. Each arm has the patients on its last axis; the rest broadcast to `shape`."""

    shape: Shape
    arms: tuple[_Arm, _Arm]
    atom: float
    nan_policy: str
    workers: int

    def spread(self, array: NDArray[np.float64], own_axes: int = 0) -> NDArray[np.float64]:
        """A view for the core: the batch's axes, or none if it is shared, and then its own."""
        front = array.ndim - own_axes
        if not front or array.shape[:front] == self.shape:
            return array
        return np.broadcast_to(array, self.shape + array.shape[front:])

    def in_core(self, result_bytes: int, scratch_bytes: int = 0) -> _core.Batch:
        """The core's batch, if memory has room for each trial's result and thread's scratch."""
        count = math.prod(self.shape)
        scratch_bytes += sum(_most_values(arm) for arm in self.arms) * _BYTES_PER_VALUE
        require_memory(
            count * result_bytes + min(count, self.workers) * scratch_bytes,
            "This batch and its results",
            "Split it into smaller ones.",
        )
        arms = [arm if isinstance(arm, SparseArm) else self.spread(arm, 1) for arm in self.arms]
        return _core.Batch(self.shape, arms, self.atom, self.nan_policy == "omit", self.workers)

    def report(self, batch: _core.Batch, statuses: NDArray[np.uint8], near_atom: float) -> None:
        """Raise the error, or give the one warning, that the core's findings call for."""
        if self.nan_policy == "raise" and (missing := statuses == Status.MISSING).any():
            in_control = np.isnan(batch.outcomes(False, int(missing.argmax()))).any()
            raise ValueError(
                f"{'control' if in_control else 'treated'} has missing values (NaN). "
                "Code deaths as the atom, or pass nan_policy='omit' to leave those patients out."
            )
        warn_about_batch(statuses, batch, self.atom, near_atom)


def read_trials(
    control: Outcomes,
    treated: Outcomes,
    atom: float,
    axis: int | None,
    nan_policy: str,
    workers: int | None,
    others: Mapping[str, Shape] | None = None,
) -> BatchInput:
    """Check a call's common arguments. `others` names further shapes that the batch takes in."""
    atom = check_atom(atom)
    check_choice(nan_policy, "nan_policy", NAN_POLICIES)
    first, second = _as_arm(control, "control", atom), _as_arm(treated, "treated", atom)
    ndim = max(first.ndim, second.ndim)
    arms = (
        _patients_last(first, "control", atom, axis, ndim),
        _patients_last(second, "treated", atom, axis, ndim),
    )
    check_arms(control, treated, axis)
    shapes = {"control": arms[0].shape[:-1], "treated": arms[1].shape[:-1]}
    shapes.update((name, shape) for name, shape in (others or {}).items() if shape)
    shape = _broadcast(shapes, axis)
    threads = 1 if workers is None and not shape else resolve_workers(workers)
    return BatchInput(shape, arms, atom, nan_policy, threads)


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


def _patients_last(given: Any, name: str, atom: float, axis: int | None, ndim: int) -> _Arm:
    if given.ndim == 0:
        raise ValueError(f"{name} is a single number. Pass a list or array with one per patient.")
    own_axis = None if axis is None else _own_axis(given.ndim, name, axis, ndim)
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
        raise ValueError(f"{name} is empty. Each arm needs at least one patient, on axis {axis}.")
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
