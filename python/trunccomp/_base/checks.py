"""Checks and conversions of arguments, with errors that name the cause and the remedy."""

from __future__ import annotations

import decimal
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from trunccomp import _core
from trunccomp._base.text.wording import fold, listing, quote, suggestion

NanPolicy: TypeAlias = Literal["raise", "omit", "propagate"]
NAN_POLICIES = get_args(NanPolicy)

# An abstract class is slow to check, so the built-in types come first.
REAL_TYPES = (float, int, numbers.Real, decimal.Decimal, np.bool_)


def check_atom(atom: Any, *, optional: bool = False) -> float:
    """The atom as a finite float. If it is `optional`, None gives NaN, which no outcome equals."""
    if atom is None and optional:
        return math.nan
    if not isinstance(atom, REAL_TYPES):
        raise TypeError(
            f"atom must be the number that codes death, such as 0, not {reprlib.repr(atom)}."
        )
    if not abs(value := float(atom)) <= _core.largest_outcome:
        raise ValueError(
            f"atom must be a finite number of size at most {_core.largest_outcome:g}, not {value}. "
            "If the dead have a blank outcome, use fit(..., observed=COLUMN)."
        )
    return value


def check_real(value: Any, name: str) -> float:
    """One number of any real type, as a float."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, REAL_TYPES):
        raise TypeError(f"{name} must be one number, not {reprlib.repr(value)}.")
    return float(value)


def check_level(value: Any, name: str = "confidence_level") -> float:
    """A probability strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} must be a number between 0 and 1, not {reprlib.repr(value)}.")
    level = float(value)
    if not 0 < level < 1:
        hint = f" For {level:g}%, write {level / 100:g}." if 1 < level < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}.{hint}")
    return level


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of a few strings."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {reprlib.repr(value)}.")
    return value


def check_count(value: Any, name: str, minimum: int, maximum: int | None = None) -> int:
    """A whole number in a range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number (an int), not {reprlib.repr(value)}.")
    count = int(value)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum:,}, not {count:,}.")
    if maximum is not None and count > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {count:,}.")
    return count


def find_column(name: str, columns: Collection[str]) -> str:
    """The column of that name, or else the only one that differs by case and spaces alone."""
    matches = [name] if name in columns else [c for c in columns if fold(c) == fold(name)]
    if len(matches) > 1:
        raise ValueError(
            f"{quote(name)} could mean any of the columns {listing(matches)}. Spell it exactly."
        )
    if matches:
        return matches[0]
    advice = f"{suggestion(name, columns)} The columns are {listing(columns)}."
    if not columns:
        advice = " They have no columns at all."
    elif " " in fold(name) and set(fold(name).split()) <= set(map(fold, columns)):
        advice = " Is a + missing between two names?"
    raise ValueError(f"The data have no column {quote(name)}.{advice}")
