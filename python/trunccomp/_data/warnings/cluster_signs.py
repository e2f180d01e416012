"""Finds a column that looks like the unit of randomisation, for a user who did not name one."""

from __future__ import annotations

import contextlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._data.user_frame import UserFrame

# Nearly every column shows a value in both arms within this many rows, which spares reading it all.
_FIRST_ROWS = 1000


def find_cluster_column(
    table: UserFrame, used: set[str], kept: NDArray[np.bool_], treated: NDArray[np.bool_]
) -> tuple[str, int] | None:
    """Return the unused column that looks most like clusters, and its number of values."""
    rows, found = np.flatnonzero(kept), []
    for name in table.columns:
        with contextlib.suppress(TypeError, ValueError):  # The analysis does not need this column.
            variable = table.variable(name)
            for size in () if name in used else (_FIRST_ROWS, rows.size):
                part = variable.take(rows[:size])
                present = ~part.missing()
                codes = pd.factorize(part.values[present])[0]
                sizes, in_treated = np.bincount(codes), np.bincount(codes, treated[:size][present])
                if np.any((in_treated > 0) & (in_treated < sizes)):
                    break
                if size == rows.size and _core.look_like_clusters(sizes, in_treated > 0):
                    found.append((name, sizes.size))
    return max(found, key=lambda column: column[1], default=None)
