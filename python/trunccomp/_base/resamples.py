"""How many resamples a calibration may have, and how many an interval needs."""

from __future__ import annotations

from trunccomp import _core
from trunccomp._base.distributions import critical_value
from trunccomp._base.text.number_format import format_level
from trunccomp._base.text.option_names import option

# This limit is far beyond any useful precision, and keeps every count exact in a double.
MAX_RESAMPLES = 10**12
# A search holds an assignment's number and two margins in up to three lists, with room to grow.
BYTES_PER_ASSIGNMENT = 128


def require_resolution(resamples: int, level: float, df: int, argument: str) -> None:
    """Raise ValueError if the resamples are too few for an interval (df 1) or a region (df 2)."""
    if resamples < (enough := int(_core.resamples_to_resolve(critical_value(level, df)))):
        what = "interval" if df == 1 else "region or projected interval"
        raise ValueError(
            f"{resamples:,} resamples cannot resolve a {format_level(level)} {what}: fewer than "
            f"{_core.fewest_in_tail} of them lie in its tail. Calibrate with "
            f"{option(argument, enough)} or more."
        )
