"""How a message names an option: as a Python argument, or as the front end spells it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import TypeAlias

from trunccomp._base.context import setting
from trunccomp._base.text.wording import printable

Spelling: TypeAlias = Callable[[str, object], str | None]
"""From an option's name and value to its words, or to None where Python's will do."""

_spelling: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


def option(name: str, value: object = None) -> str:
    """An argument, or a call such as "fit_arms()", in the words of whoever reads the message.

    Examples
    --------
    >>> from trunccomp._base.text.option_names import option
    >>> print(option("control"), option("nan_policy", "omit"), option("fit_arms()"))
    control= nan_policy="omit" fit_arms()
    """
    if (spell := _spelling.get()) and (words := spell(name, value)):
        return printable(words)
    if name.endswith("()"):
        return name
    shown = f'"{value}"' if isinstance(value, str) else "" if value is None else value
    return printable(f"{name}={shown}")


def spelled(spelling: Spelling) -> AbstractContextManager[object]:
    """Within this block, messages name options as `spelling` does."""
    return setting(_spelling, spelling)
