"""Calibrated inference: how a calibrated fit was made."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from trunccomp._base.numbers import format_level

# A level is resolved if this many assignments lie in its tail.
_FEWEST_IN_TAIL = 5


@dataclass(frozen=True)
class Calibration:
    """How a calibrated fit was made, as found in ``fit.calibration``."""

    n_resamples: int
    exact: bool
    strata: str | None
    seed: int | None
    standard_error: float
    pvalue_is_bound: bool

    def check_level(self, confidence_level: float, df: int) -> None:
        """Raise ValueError if the assignments are too few for this level."""
        if not self.exact and (1 - confidence_level) * (self.n_resamples + 1) < _FEWEST_IN_TAIL:
            raise ValueError(f"Too few resamples for {format_level(confidence_level)}.")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
