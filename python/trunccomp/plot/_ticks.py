"""Round ticks that never run together: they are chosen when drawn, for the room there is."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from trunccomp._base.contrasts import Contrast
from trunccomp._base.distributions import round_ratios
from trunccomp.plot import _text

_MOST_TICKS = 8
# In ems: a digit's width in a wide font, and the least space between two labels.
_DIGIT, _GAP = 0.64, 0.8
# A step of 0.1 may be computed as just under it.
_STEP_ROUNDING = 0.01
# Ratios that span less than this factor get evenly spaced ticks.
_NARROW = 3
# Doubles hold ratios from about exp(-700) to exp(700).
_LARGEST_LOG = 700


def tick_numbers(
    axis: Axis,
    *,
    within: tuple[float, float] = (-math.inf, math.inf),
    whole: bool = False,
    named: Mapping[float, str] | None = None,
) -> None:
    """Tick a linear axis. `named` places have words in place of a number, as minor ticks."""
    _install(axis, _Numbers(within, whole, named or {}))
    if named:
        axis.set_ticks(list(named), list(named.values()), minor=True)
        axis.set_tick_params(which="minor", length=0, pad=7)
        for label in axis.get_minorticklabels():
            _text.plain(label)


def tick_contrast(axis: Axis, contrast: Contrast, as_logarithm: bool = False) -> None:
    """Tick a contrast's axis. A difference of risks reads in percentage points.

    A ratio gets a logarithmic x axis, unless it is drawn `as_logarithm` on a linear one.
    """
    if not contrast.is_ratio:
        _install(axis, _Percentages() if contrast.scale == "probability" else _Numbers())
        return
    if not as_logarithm:
        axis.axes.set_xscale("log")
    _install(axis, _Ratios(as_logarithm))
    axis.set_minor_locator(NullLocator())


def _install(axis: Axis, ticks: _Ticks) -> None:
    axis.set_major_locator(ticks)
    axis.set_major_formatter(_Labels(ticks))


class _Ticks(Locator):
    def choices(self, low: float, high: float) -> Iterator[list[float]]:
        """Sets of ticks between the limits, from the closest to the sparsest."""
        raise NotImplementedError

    def labels(self, ticks: Sequence[float]) -> list[str]:
        raise NotImplementedError

    def __call__(self) -> Any:
        assert self.axis is not None
        for ticks in self.choices(*sorted(self.axis.get_view_interval())):
            if len(ticks) <= _MOST_TICKS and self.apart(ticks, self.labels(ticks)):
                return np.array(ticks)
        return np.array(ticks[:1])

    def apart(self, ticks: Sequence[float], labels: Sequence[str]) -> bool:
        assert isinstance(self.axis, Axis)
        across = self.axis is self.axis.axes.xaxis
        scaled = self.axis.get_transform().transform
        start, end = scaled(self.axis.get_view_interval())
        ems = (
            _text.size(self.axis.axes)[not across]
            / self.axis.majorTicks[0].label1.get_fontproperties().get_size()
        )
        places = scaled(np.array(ticks, float)) / (end - start) * ems
        sizes = np.array(
            [_DIGIT * max(map(len, text.split("\n"))) if across else 1 for text in labels]
        )
        return bool(np.all(np.abs(np.diff(places)) >= (sizes[:-1] + sizes[1:]) / 2 + _GAP))


@dataclass(eq=False)
class _Numbers(_Ticks):
    within: tuple[float, float] = (-math.inf, math.inf)
    whole: bool = False
    named: Mapping[float, str] = field(default_factory=dict)

    def choices(self, low: float, high: float) -> Iterator[list[float]]:
        low, high = max(low, self.within[0]), min(high, self.within[1])
        for ticks in _even_ticks(low, high, self.whole):
            yield [
                tick
                for tick, label in zip(ticks, self.labels(ticks), strict=True)
                if all(self.apart([tick, at], [label, name]) for at, name in self.named.items())
            ]

    def labels(self, ticks: Sequence[float]) -> list[str]:
        if len(ticks) < 2 or ticks[0] == ticks[1]:
            return [_text.exact(tick) for tick in ticks]
        step, largest = abs(ticks[1] - ticks[0]), max(map(abs, ticks))
        place = math.floor(math.log10(step) + _STEP_ROUNDING)
        if _text.SMALLEST_FIXED <= largest < _text.LARGEST_FIXED:
            return [_text.typeset(f"{tick:z,.{max(-place, 0)}f}") for tick in ticks]
        decimals = math.floor(math.log10(largest) + _STEP_ROUNDING) - place
        return [
            _text.typeset(f"{tick:.{decimals}e}") if abs(tick) > step * _STEP_ROUNDING else "0"
            for tick in ticks
        ]


class _Percentages(_Numbers):
    def labels(self, ticks: Sequence[float]) -> list[str]:
        return super().labels([100 * tick for tick in ticks])


@dataclass(eq=False)
class _Ratios(_Ticks):
    as_logarithm: bool

    def choices(self, low: float, high: float) -> Iterator[list[float]]:
        low, high = sorted(map(self._ratio, (low, high)))
        for ratios in _even_ticks(low, high) if high < _NARROW * low else round_ratios(low, high):
            shown = [ratio for ratio in ratios if low <= ratio <= high]
            yield list(map(math.log, shown)) if self.as_logarithm else shown

    def labels(self, ticks: Sequence[float]) -> list[str]:
        return [_text.typeset(f"{self._ratio(tick):,.7g}") for tick in ticks]

    def _ratio(self, place: float) -> float:
        bounded = min(max(place, -_LARGEST_LOG), _LARGEST_LOG)
        return math.exp(bounded) if self.as_logarithm else place


class _Labels(Formatter):
    def __init__(self, ticks: _Ticks) -> None:
        self._ticks = ticks

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._ticks.labels([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        # Ticks that the user has set need not be evenly spaced.
        own = self.axis is not None and np.array_equal(values, self._ticks())
        return self._ticks.labels(values) if own else [self(value) for value in values]


def _even_ticks(low: float, high: float, whole: bool = False) -> Iterator[list[float]]:
    for bins in range(_MOST_TICKS - 1, 0, -1):
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 + (bins > 1))
        yield [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]
