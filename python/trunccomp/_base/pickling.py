"""Makes pickles name a class by its public path, which outlives the private module it is in.

A class keeps its true `__module__`, since `inspect` and `typing` need that to find its source and
to resolve its annotations.
"""

from __future__ import annotations

import copyreg
import functools
import pkgutil
from collections.abc import Mapping
from typing import Any

_PROTOCOL = 2  # The first that restores an object without calling its constructor.


def pickle_publicly(namespace: Mapping[str, Any]) -> None:
    """Register the classes that a public module exports, given its `globals()`."""
    for name in namespace["__all__"]:
        if isinstance(kind := namespace.get(name), type):
            copyreg.pickle(kind, functools.partial(_reduce, f"{namespace['__name__']}:{name}"))


def _reduce(path: str, instance: Any) -> Any:
    make, arguments, *state = instance.__reduce_ex__(_PROTOCOL)
    if make is type(instance):
        return restore, (path, "__call__", *arguments), *state
    return restore, (path, "__new__", *arguments[1:]), *state


def restore(path: str, how: str, *arguments: Any) -> Any:
    """Stored pickles call this as ``trunccomp._restore``, so its arguments can never change."""
    kind = pkgutil.resolve_name(path)
    return kind(*arguments) if how == "__call__" else kind.__new__(kind, *arguments)


restore.__module__, restore.__qualname__ = "trunccomp", "_restore"
