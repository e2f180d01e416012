"""The ends of an interval."""

from __future__ import annotations

import math
from typing import Any, NamedTuple


class Interval(NamedTuple):
    """The ends of an interval: floats for one trial, and arrays for a batch."""

    low: Any
    high: Any


NO_INTERVAL = Interval(math.nan, math.nan)
