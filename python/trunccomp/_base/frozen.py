"""Results whose arrays are as immutable as their other fields."""

from __future__ import annotations

from typing import Any

import numpy as np


class FrozenArrays:
    """A base for frozen dataclasses that own their arrays: it makes those read-only."""

    def __post_init__(self) -> None:
        freeze(*vars(self).values())

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come back writable from a pickle or a deep copy.
        vars(self).update(state)
        freeze(*vars(self).values())


def freeze(*values: object) -> None:
    """Make those of the values that are arrays read-only."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
