"""Results whose arrays and dicts are as immutable as their other fields."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

_CONTAINERS = (np.ndarray, dict, tuple)


class FrozenFields:
    """A base for frozen dataclasses that own their arrays and dicts: it makes those read-only."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays and dicts come back writable from a pickle or a deep copy.
        fields = vars(self)
        for name, value in state.items():
            fields[name] = frozen(value) if isinstance(value, _CONTAINERS) else value


class ReadOnlyDict(dict[Any, Any]):
    """A dict that cannot be changed.

    Unlike a mapping proxy, it can be pickled, written as JSON and put in a frame.
    """

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. For a copy that can, use dict() on it.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


def frozen(value: Any) -> Any:
    """An array made read-only in place, or a read-only copy of a dict, at any depth."""
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif type(value) is dict:
        return ReadOnlyDict({key: frozen(item) for key, item in value.items()})
    elif isinstance(value, tuple):
        freeze(*value)
    return value


def freeze(*values: object) -> None:
    """Make those of the values that are arrays read-only."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
