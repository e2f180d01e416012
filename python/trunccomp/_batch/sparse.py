"""SciPy's sparse arrays and matrices as arms. They are never made dense."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.containers import as_outcomes
from trunccomp._base.execution.memory import require_memory

# Converting a matrix takes this many bytes an entry: a value and its position, twice, as SciPy
# converts some formats by way of another.
_CONVERSION_BYTES = 32
_BYTES_PER_LINE = 8


class SparseMatrix(Protocol):
    """Any of SciPy's sparse formats."""

    def tocsr(self) -> Any: ...


class SparseArm(NamedTuple):
    """`Compressed` of cpp/batch/arm.hpp, and the shape of the dense arm with its patients last."""

    values: NDArray[np.float64]
    positions: NDArray[np.integer[Any]]
    starts: NDArray[np.integer[Any]]
    line_length: int
    lines_are_trials: bool
    shape: tuple[int, ...]
    size: int
    """The number of stored values."""


def is_sparse(values: object) -> bool:
    # A user with a sparse array has already imported SciPy. Looking there spares everyone else the
    # import.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(values))


def sparse_arm(matrix: Any, name: str, atom: float, axis: int | None) -> SparseArm:
    """An arm with its patients on `axis`. CSR and CSC in canonical form are read in place."""
    if atom != 0:
        raise ValueError(
            f"{name} is sparse, so the outcomes that it leaves out are 0, but the atom is "
            f"{atom:g}. Code deaths as 0, or pass {name}.toarray()."
        )
    if matrix.ndim > 2:
        raise ValueError(
            f"{name} is a sparse array with {matrix.ndim} axes. Reshape it to two: one for the "
            "patients and one for the trials."
        )
    is_one_trial = axis is None or matrix.ndim == 1
    if is_one_trial:
        matrix, axis = matrix.reshape((1, -1)), 1
    matrix = _canonical(matrix, name, "csr" if axis == 1 else "csc")
    along = 1 if matrix.format == "csr" else 0
    trials, patients = matrix.shape if axis == 1 else matrix.shape[::-1]
    return SparseArm(
        values=as_outcomes(matrix.data, name, atom),
        positions=matrix.indices,
        starts=matrix.indptr,
        line_length=matrix.shape[along],
        lines_are_trials=along == axis,
        shape=(patients,) if is_one_trial else (trials, patients),
        size=matrix.data.size,
    )


def _canonical(matrix: Any, name: str, best_format: str) -> Any:
    if matrix.format in ("csr", "csc"):
        if _is_in_order(matrix):
            return matrix
        length = matrix.shape[matrix.format == "csr"]
        _refuse_damage(matrix.indices.min() < 0 or matrix.indices.max() >= length)
    lines = matrix.shape[best_format == "csc"]
    size = matrix.nnz * _CONVERSION_BYTES + lines * _BYTES_PER_LINE
    require_memory(size, f"converting {name} to {best_format.upper()}", "Split it into parts.")
    # Duplicates are added up in the matrix's own type, as toarray() does. The caller's matrix is
    # not changed.
    matrix = matrix.asformat(best_format)
    if not _is_in_order(matrix):
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _is_in_order(matrix: Any) -> bool:
    """Whether each line's positions rise. SciPy's own record of that misses a user's edits."""
    starts = matrix.indptr
    _refuse_damage(starts[-1] > matrix.indices.size or np.any(starts[1:] < starts[:-1]))
    return _core.rises_within_lines(matrix.indices, starts)


def _refuse_damage(is_damaged: object) -> None:
    if is_damaged:
        raise ValueError("A sparse matrix is damaged. Its check_format() tells how.")
