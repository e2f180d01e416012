"""Numbers in figures, at any scale of data."""

from __future__ import annotations

import math
import re

from matplotlib import rc_context
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Beyond these, fixed notation is longer than scientific.
_SMALLEST_FIXED, _LARGEST_FIXED = 1e-4, 1e10
_DOUBLE_DIGITS = 15
_MOST_TICKS = 7


def number(value: float, scale: float | None = None) -> str:
    """A value, to the place of the third significant digit of `scale` (by default, its own)."""
    if not math.isfinite(value):
        return typeset(str(value))
    if scale is None or not 0 < scale < math.inf:
        scale = abs(value) or 100
    last_place = math.floor(math.log10(scale)) - 2
    magnitude = max(abs(value), scale)
    if _SMALLEST_FIXED <= magnitude < _LARGEST_FIXED:
        return typeset(f"{value:,.{min(max(-last_place, 0), _DOUBLE_DIGITS)}f}")
    if value == 0:
        return "0"
    decimals = math.floor(math.log10(abs(value))) - last_place
    return typeset(f"{value:.{min(max(decimals, 1), _DOUBLE_DIGITS)}e}")


def exact(value: float) -> str:
    """A value that a person chose, such as the atom, with no trailing zeros."""
    return typeset(f"{value + 0.0:,.12g}")


def typeset(text: str) -> str:
    """Python's notation as print has it. Plain Unicode, so that it needs no mathtext."""
    text = re.sub(
        r"e([+-]?\d+)",
        lambda match: "×10" + str(int(match[1])).translate(_SUPERSCRIPTS),
        text.replace("−", "-"),
    )
    return text.replace("-", "−").replace("inf", "∞").replace("nan", "undefined")


def tick_outcomes(
    axis: Axis, *, within: tuple[float, float] = (-math.inf, math.inf), whole: bool = False
) -> None:
    """Give an axis in the outcome's units a few round ticks, with any power of ten apart."""
    axis.set_major_locator(_Locator(within, whole))
    with rc_context({"text.usetex": False}):  # Older formatters can be told in no other way.
        formatter = _Formatter(useMathText=False)
    formatter.set_powerlimits((-4, 5))
    axis.set_major_formatter(formatter)


class _Locator(MaxNLocator):
    def __init__(self, within: tuple[float, float], whole: bool) -> None:
        super().__init__(steps=[1, 2, 5, 10], integer=whole)
        self._within = within

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        left, right = sorted(self.axis.get_view_interval())
        low, high = self._within
        self.set_params(nbins=min(max(self.axis.get_tick_space(), 2), _MOST_TICKS))
        ticks = self.tick_values(max(left, low), min(right, high))
        return [tick for tick in ticks if low <= tick <= high]


class _Formatter(ScalarFormatter):
    def get_offset(self) -> str:
        return re.sub("^1×", "×", typeset(super().get_offset()))
