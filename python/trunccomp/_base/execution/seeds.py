"""From a user's `rng` to the seed that the core takes."""

from __future__ import annotations

import numbers
import secrets
from typing import TypeAlias

import numpy as np

Seed: TypeAlias = "int | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator"

# A new seed is below this, so that it can be copied by hand and survives a spreadsheet.
_FRESH_SEEDS = 10**9


def fresh_seed() -> int:
    """A seed for a user who gave none, to be shown so that the run can be repeated."""
    return secrets.randbelow(_FRESH_SEEDS)


def resolve_seed(rng: Seed | None) -> tuple[int | None, int]:
    """The `rng` that repeats a run (None for a generator), and the core's seed for it."""
    rng = fresh_seed() if rng is None else rng
    return int(rng) if isinstance(rng, numbers.Integral) else None, draw_seed(rng)


def draw_seed(rng: Seed | None) -> int:
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be an integer from 0, a numpy.random.Generator or None, not {rng!r}."
        ) from None
    return int(generator.integers(2**64, dtype=np.uint64))
