"""R stores some vectors as a recipe (ALTREP). rdata 1.1 follows two of the recipes wrongly."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

# R's as.character gives a double this many significant digits, but never rounds its whole part.
_DIGITS = 15


def constructors(parser: Any) -> dict[bytes, Callable[[Any], Any]]:
    """Return rdata's readers of compact vectors, corrected for `5:1` and `as.character`."""
    theirs = parser.DEFAULT_ALTREP_MAP

    def sequence(state: Any) -> Any:
        length, start, step = state.value
        info, _ = theirs[b"compact_intseq"](replace(state, value=[1, start, 1]))
        return info, (start + step * np.arange(int(length))).astype(np.int32)

    def strings(state: Any) -> Any:
        numbers, penalty = state.value
        placeholder = replace(numbers, value=np.zeros(1))
        info, (template,) = theirs[b"deferred_string"](replace(state, value=(placeholder, penalty)))
        scipen = int(np.ravel(penalty.value)[0])
        texts = (_as_character(x, scipen) for x in np.ma.asarray(numbers.value).tolist())
        return info, [replace(template, value=text and text.encode()) for text in texts]

    return {**theirs, b"compact_intseq": sequence, b"deferred_string": strings}


def _as_character(number: float | None, scipen: int) -> str | None:
    if number is None or math.isnan(number):
        return None
    if isinstance(number, int) or math.isinf(number):
        return str(number).replace("inf", "Inf")
    rounded = number if abs(number) >= 10**_DIGITS else float(f"{number:.{_DIGITS}g}") + 0.0
    fixed = str(int(rounded)) if rounded.is_integer() else np.format_float_positional(rounded)
    scientific = np.format_float_scientific(rounded, trim="-").replace(".e", "e")
    return scientific if len(fixed) > len(scientific) + scipen else fixed
