"""Checks and conversions of arguments, with errors that name the cause and the remedy."""

from __future__ import annotations

import decimal
import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.memory import require_memory
from trunccomp._base.wording import fold, listing, quote, suggestion

NanPolicy: TypeAlias = Literal["raise", "omit", "propagate"]
NAN_POLICIES = get_args(NanPolicy)

_REAL = (numbers.Real, decimal.Decimal, np.bool_)
_LARGEST_EXACT_INTEGER = 2**53


def check_atom(atom: Any) -> float:
    """The atom as a finite float."""
    if not isinstance(atom, _REAL):
        raise TypeError(
            f"atom must be the number that codes death, such as 0, not {reprlib.repr(atom)}."
        )
    if not abs(value := float(atom)) <= _core.largest_outcome:
        raise ValueError(
            f"atom must be a finite number of size at most {_core.largest_outcome:g}, not {value}. "
            "If the dead have a blank outcome, use fit(..., observed=COLUMN)."
        )
    return value


def check_level(value: Any, name: str = "confidence_level") -> float:
    """A probability strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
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


def as_outcomes(values: Any, name: str, atom: float) -> NDArray[np.float64]:
    """Any array of real numbers as float64, without a copy if it is that already.

    Masked and missing entries become NaN. A value that equals the atom in its own precision
    becomes the atom exactly, as float32(0.1) does not equal 0.1 once it is widened.
    """
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    array = _as_array(values, name)
    if isinstance(array, np.ma.MaskedArray):
        if not array.dtype.names and np.ma.is_masked(array):
            return np.where(array.mask, np.nan, as_outcomes(array.filled(0), name, atom))
        array = array.data

    kind = array.dtype.kind
    if kind == "O":
        converted = [_as_float(item, name, atom) for item in array.flat]
        return np.array(converted, dtype=np.float64).reshape(array.shape)
    if kind not in "biuf":
        raise _not_numbers(
            name, array.flat[0].item() if array.size and kind in "US" else None, array
        )
    if array.dtype != np.float64:
        require_memory(8 * array.size, f"converting {name} to float64", "Split it into parts.")
    if kind in "iu" and array.size:
        _check_integer(max(int(array.max()), -int(array.min())), name)

    with np.errstate(over="ignore", under="ignore"):
        outcomes = np.asarray(array, dtype=np.float64)
        if kind == "f" and array.dtype.itemsize < outcomes.dtype.itemsize:
            narrow = float(array.dtype.type(atom))
            if narrow not in (atom, 0) and math.isfinite(narrow):
                outcomes[outcomes == narrow] = atom
    return outcomes


def _as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        # NumPy drops the masks of arrays in a list.
        if isinstance(values, list | tuple) and any(
            issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, values))
        ):
            values = np.ma.stack(values)
        array: NDArray[Any] = np.asanyarray(values)
    except ValueError as error:
        raise ValueError(
            f"{name} is not a rectangular array. For trials of different sizes, pad the shorter "
            "ones with NaN and use nan_policy='omit'."
        ) from error
    return array


def _as_float(item: Any, name: str, atom: float) -> float:
    if item is None or item is getattr(sys.modules.get("pandas"), "NA", None):
        return math.nan
    if isinstance(item, np.generic) and not isinstance(item, str):
        return float(as_outcomes(item, name, atom))
    if not isinstance(item, _REAL):
        raise _not_numbers(name, item, np.empty(0, dtype=object))
    if isinstance(item, int):
        _check_integer(abs(item), name)
    return float(item)


def _check_integer(size: int, name: str) -> None:
    if size > _LARGEST_EXACT_INTEGER:
        raise ValueError(
            f"{name} holds integers beyond 2**53, which a float cannot hold exactly. Subtract a "
            "common offset, or convert them to floats if rounding them is fine."
        )


def _not_numbers(name: str, example: Any, array: NDArray[Any]) -> TypeError:
    if isinstance(example, str | bytes):
        found = f"text, such as {reprlib.repr(example)}"
        remedy = "Convert it to numbers, with deaths coded as the atom."
    elif array.dtype.kind == "c" or isinstance(example, complex):
        found, remedy = "complex numbers", "Pass their real part if that is what you mean."
    elif array.dtype.names:
        found, remedy = "records", f"Pass one of the fields {array.dtype.names}."
    elif array.dtype.kind in "mM":
        found, remedy = "dates or durations", "Convert them to a number of days."
    else:
        found = f"{array.dtype if example is None else type(example).__name__} objects"
        remedy = "Pass a list or an array of numbers."
    return TypeError(f"{name} must hold real numbers, but holds {found}. {remedy}")
