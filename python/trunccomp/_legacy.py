"""Opens the pickles of version 0.1, which name private modules and hold fewer fields.

Each of those modules gets a stand-in that hands out today's class. Where the state has changed, it
hands out a subclass that brings the state up to date and then becomes today's class.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeAlias

from trunccomp._data.trial import Trial

_State: TypeAlias = dict[str, Any]

_CLASSES = {
    "_fit": ("trunccomp", "Fit"),
    "_joint": ("trunccomp", "Region", "Surface"),
    "_permutation": ("trunccomp", "PermutationResult"),
    "_r_model": ("trunccomp.compat", "JointContrast", "TruncComp"),
    "_result": ("trunccomp", "Interval", "Intervals", "Result"),
    "_summary": ("trunccomp", "Summary"),
    "_trial": ("trunccomp", "Trial"),
    "_weights": ("trunccomp", "Weights"),
}


def _fit(state: _State) -> _State:
    return {"trial" if name == "_trial" else name: value for name, value in state.items()}


def _trial(state: _State) -> _State:
    from trunccomp._data.strata import table_groups
    from trunccomp._data.user_frame import UserFrame

    groups = table_groups(UserFrame(state.pop("columns")))
    rows = state["kept"].size - state["outcome"].size
    return vars(Trial(**state, groups=groups, missing={"rows": rows} if rows else {}))


_MIGRATIONS: dict[str, Callable[[_State], _State]] = {
    "Fit": _fit,
    "Trial": _trial,
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> type:
        home, *names = _CLASSES[self.__name__.removeprefix("trunccomp.")]
        if name not in names:
            raise AttributeError(name)
        today: type = getattr(importlib.import_module(home), name)
        if name not in _MIGRATIONS:
            return today

        def set_state(old: Any, state: _State) -> None:
            object.__setattr__(old, "__class__", today)
            getattr(old, "__setstate__", vars(old).update)(_MIGRATIONS[name](state))

        return type(name, (today,), {"__setstate__": set_state})


def register_old_modules() -> None:
    for name in _CLASSES:
        sys.modules[f"trunccomp.{name}"] = _OldModule(f"trunccomp.{name}")
