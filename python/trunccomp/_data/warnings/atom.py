"""The one warning that a call emits about degenerate data or a miscoded atom."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.status import Status, explain, warn
from trunccomp._base.text.number_format import format_exactly

_Outcomes = NDArray[np.float64]


def _absent_atom_notes(outcomes: _Outcomes, atom: float) -> list[str]:
    if math.isnan(atom) or np.count_nonzero(outcomes == atom) or np.isnan(outcomes).all():
        return []
    values, counts = np.unique(outcomes[~np.isnan(outcomes)], return_counts=True)
    count = int(counts.max())
    times = "once" if count == 1 else f"{count:,} times"
    return [
        f"No value equals the atom, {format_exactly(atom)}. The most frequent value is "
        f"{format_exactly(values[counts.argmax()])} ({times}): if it is the code for death, make "
        "it the atom."
    ]


def _near_atom_notes(value: float, atom: float) -> list[str]:
    if math.isnan(value):
        return []
    return [
        f"The value {format_exactly(value)} misses the atom, {format_exactly(atom)}, by no more "
        "than rounding, and counts as observed. If such values are deaths, round them to the atom."
    ]


def atom_notes(outcomes: _Outcomes, atom: float) -> list[str]:
    """Signs that one trial's atom is miscoded, as sentences."""
    near = _core.near_atom(outcomes, atom)
    return _absent_atom_notes(outcomes, atom) + _near_atom_notes(near, atom)


def warn_once(
    status: int,
    outcomes: _Outcomes,
    atom: float,
    *,
    check_atom: bool = True,
    doubts: Sequence[str] = (),
) -> None:
    """Warn about one trial, if there is cause."""
    flags = [f"{flag.name}: {explain(flag)}" for flag in Status(status)] if status else []
    if sentences := [*flags, *(atom_notes(outcomes, atom) if check_atom else ()), *doubts]:
        warn(" ".join(sentences))


def batch_warnings(
    statuses: NDArray[np.uint8], batch: _core.Batch, atom: float, near: float, *, resampled: bool
) -> list[str]:
    """The sentences of a batch's one warning."""
    sentences = []
    if np.count_nonzero(statuses):
        for flag in Status(int(np.bitwise_or.reduce(statuses, axis=None))):
            flagged = statuses & np.uint8(flag)
            count = np.count_nonzero(flagged)
            share = f" in {count:,} of {statuses.size:,} trials" if statuses.ndim else ""
            sentences.append(f"{flag.name}{share}: {explain(flag, resampled=resampled)}")
            if flag is Status.NO_ATOMS:
                if statuses.size > 1:
                    sentences.append("What follows describes the first such trial.")
                sentences += _absent_atom_notes(batch.outcomes(int(flagged.argmax())), atom)
    return sentences + _near_atom_notes(near, atom)
