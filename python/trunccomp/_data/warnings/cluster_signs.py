"""Finds a column that looks like the unit of randomisation, for a user who did not name one."""

from __future__ import annotations

import contextlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._data.user_frame import UserFrame

# With fewer values, a column is more likely to describe the arms, as a dose does.
_FEWEST_VALUES, _FEWEST_VALUES_AN_ARM = 8, 3
# A column is named only if randomising single patients would keep each of its values within one arm
# with less than this chance.
_CHANCE = 1e-6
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
                if size == rows.size and _are_clusters(sizes, in_treated > 0):
                    found.append((name, sizes.size))
    return max(found, key=lambda column: column[1], default=None)


def _are_clusters(sizes: NDArray[np.intp], is_treated: NDArray[np.bool_]) -> bool:
    in_smaller_arm = min(is_treated.sum(), (~is_treated).sum())
    if sizes.size < _FEWEST_VALUES or in_smaller_arm < _FEWEST_VALUES_AN_ARM:
        return False
    share = sizes[is_treated].sum() / sizes.sum()
    log_chance = np.logaddexp(sizes * np.log(share), sizes * np.log1p(-share)).sum()
    return bool(np.mean(sizes > 1) > 0.5 and log_chance < np.log(_CHANCE))
