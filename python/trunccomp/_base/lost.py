"""The option `lost`, which says what becomes of survivors who have no value."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from trunccomp import _core
from trunccomp._base.containers import as_outcomes, in_order
from trunccomp._base.text.option_names import option

Lost: TypeAlias = Literal["keep"] | Sequence[float] | None
CheckedLost: TypeAlias = Literal["keep"] | tuple[float, float] | None


def check_lost(lost: Any) -> CheckedLost:
    """Return None, "keep", or the finite values for the control arm and the treated arm."""
    if lost is None or (isinstance(lost, str) and lost == "keep"):
        return None if lost is None else "keep"
    wrong = (
        f'{option("lost")} must be "keep", or two finite numbers that the lost survivors of the '
        f"control arm and of the treated arm are given, not {reprlib.repr(lost)}."
    )
    lost = in_order(lost, ("control", "treated"), option("lost"))
    if isinstance(lost, str | set) or np.shape(lost) != (2,):
        raise ValueError(wrong)
    values = as_outcomes(lost, "lost", 0.0)
    if not (np.abs(values) <= _core.largest_outcome).all():
        raise ValueError(wrong)
    return float(values[0]), float(values[1])


def advise_lost() -> str:
    """The sentence that every error about a blank outcome has."""
    return f"If those patients are known to be alive, use {option('lost', 'keep')}."
