"""Values that look like a code, for death or for a missing value, and not like a measurement."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import counted
from trunccomp._data.trial import Doubt


def spike_doubts(
    numbers: NDArray[Any], name: str, *, is_outcome: bool = False, atom: float | None = None
) -> list[str]:
    """Warn of values that look like codes. The atom is given if it marks the dead."""
    ordered = numbers.astype(np.float64)
    ordered.sort()
    return [
        _doubt(code, name, is_outcome, atom)
        for code in _core.suspected_codes(ordered, is_outcome, atom)
    ]


def _doubt(code: _core.SuspectedCode, name: str, is_outcome: bool, atom: float | None) -> Doubt:
    place = "far from the rest"
    if code.is_across_atom:
        place = f"on the other side of the atom ({atom:g})"
    remedy = "If it is a code for a missing value, blank it"
    if is_outcome:
        how = "mark those patients as dead" if atom is None else f"give it as {option('atom')}"
        remedy += f"; if it is the code for death, {how}"
    return Doubt(
        f"In {name}, the value {code.value:.15g} ({counted(code.patients, 'patient')}) lies "
        f"{place}, but counts as {'observed' if is_outcome else 'measured'}. {remedy}."
    )
