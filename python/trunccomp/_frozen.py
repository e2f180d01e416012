"""Results whose arrays are as immutable as their other fields."""

from __future__ import annotations

from typing import Any

import numpy as np


class FrozenArrays:
    """A base for frozen dataclasses that own their arrays: it makes those read-only."""

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back writable from a pickle or a deep copy.
        vars(self).update(state)
        freeze_arrays(self)


def freeze_arrays(owner: object) -> None:
    for value in vars(owner).values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
