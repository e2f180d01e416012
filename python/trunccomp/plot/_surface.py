"""The statistic around the estimate: a heat map, or one profile if only one part counts."""

from __future__ import annotations

import math
from typing import Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from trunccomp._analysis.fitted import Fit
from trunccomp._base.distributions import critical_value
from trunccomp._base.numbers import format_level
from trunccomp._base.status import Status
from trunccomp.plot import _labels, _numbers, _style

_Floats = NDArray[np.float64]
_Span = tuple[float, float]
_Part = Literal["mean_diff", "log_odds_ratio"]

_CELLS = 200
_BOUNDARY_POINTS = 400
# Around the region and the null point, as shares of their extent.
_MARGIN, _LEGEND_ROOM = 0.15, 0.45
# The null point stays off the scale if it would stretch an axis by more than this.
_MOST_STRETCH = 6
# How much of an unbounded log odds ratio to show: a factor of 150 in the odds ratio.
_OPEN_EXTENT = 5.0
# The colours end at this multiple of the critical value, so that they vary near the region.
_COLOUR_RANGE = 4


def draw_surface(ax: Axes, fit: Fit, level: float) -> None:
    parts: list[_Part] = ["mean_diff", "log_odds_ratio"]
    counted = [part for part in parts if not math.isnan(fit.confidence_interval(part, level).low)]
    if fit.status & Status.NOT_CONVERGED:
        _draw_nothing(ax, "No surface: the solver did not converge")
    elif not counted:
        _draw_nothing(ax, "No surface: the data support neither contrast")
    elif len(counted) == 1:
        _draw_profile(ax, fit, counted[0], level)
    else:
        _draw_joint(ax, fit, level)


def _draw_joint(ax: Axes, fit: Fit, level: float) -> None:
    region = fit.region(level, points=_BOUNDARY_POINTS)
    x_span = _window(region.mean_diff.min(), region.mean_diff.max())
    bottom, top = _window(region.log_odds_ratio.min(), region.log_odds_ratio.max())
    # The legend gets a band of its own, on a side where the region is closed.
    legend_below = bool(np.isposinf(region.log_odds_ratio).any())
    band = _LEGEND_ROOM * (top - bottom) / (1 + 2 * _MARGIN)
    y_span = (bottom - band, top) if legend_below else (bottom, top + band)

    beyond = y_span[1] - y_span[0]
    ax.plot(
        region.mean_diff,
        np.clip(region.log_odds_ratio, y_span[0] - beyond, y_span[1] + beyond),
        color="black",
        lw=1.3,
        label=f"{format_level(level)} region",
    )
    _mark(ax, (fit.mean_diff, fit.log_odds_ratio), (x_span, y_span), "Estimate", "o", "black")
    _mark(ax, (0, 0), (x_span, y_span), "No effect", "X", _style.VERMILION)
    _draw_heat_map(ax, fit, x_span, y_span, _COLOUR_RANGE * region.critical_value)
    for rule in (ax.axvline, ax.axhline):
        rule(0, color=_style.GREY, lw=_style.HAIRLINE, ls=":", zorder=1.5)
    ax.set(xlim=x_span, ylim=y_span)
    ax.grid(False)
    _numbers.tick_outcomes(ax.xaxis)
    _labels.label_axes(ax, _title(fit, "mean_diff"), _title(fit, "log_odds_ratio"))
    legend = ax.legend(
        loc="lower center" if legend_below else "upper center",
        ncols=2,
        fontsize="small",
        handlelength=1.3,
        columnspacing=1,
        facecolor="white",
        labelcolor="black",
        framealpha=0.9,
        frameon=True,
    )
    _style.plain_legend(legend)


def _draw_heat_map(ax: Axes, fit: Fit, x_span: _Span, y_span: _Span, ceiling: float) -> None:
    x_edges, y_edges = (np.linspace(*span, _CELLS + 1) for span in (x_span, y_span))
    statistic = fit.surface(mean_diff=_centres(x_edges), log_odds_ratio=_centres(y_edges)).statistic
    # One hue, ordered by lightness, and never so dark as to hide a black line.
    colours = ListedColormap(mpl.colormaps["Blues"](np.linspace(0.62, 0.02, 256)))
    mesh = ax.pcolormesh(
        x_edges, y_edges, statistic.T, cmap=colours, vmin=0, vmax=ceiling, rasterized=True
    )
    bar = ax.figure.colorbar(mesh, ax=ax, extend="max", fraction=0.05, pad=0.03, aspect=25)
    bar.locator = MaxNLocator(5, steps=[1, 2, 5, 10])
    bar.set_label("Test statistic W")
    _shade_infinite(ax, x_edges, np.isinf(statistic.min(axis=1)))


def _shade_infinite(ax: Axes, edges: _Floats, infinite: NDArray[np.bool_]) -> None:
    """Hatch the mean differences that no weighting of the data can give."""
    changes = np.flatnonzero(np.diff(infinite, prepend=False, append=False))
    for index, (start, end) in enumerate(edges[changes].reshape(-1, 2)):
        label = None if index else "W = ∞"
        ax.axvspan(start, end, fc="white", ec="0.75", hatch="////", lw=0, zorder=1, label=label)


def _draw_profile(ax: Axes, fit: Fit, part: _Part, level: float) -> None:
    low, high = fit.confidence_interval(part, level)
    critical = critical_value(level, 1)
    spans = _window(low, high), (0, _COLOUR_RANGE * critical)
    edges = np.linspace(*spans[0], 2 * _CELLS + 1)
    statistic = fit.profile(part, _centres(edges))
    ax.plot(_centres(edges), statistic, color=_style.BLUE, label="_profile")
    ax.plot(
        np.clip([low, high], *spans[0]),
        [critical, critical],
        color=_style.ink(),
        lw=1.3,
        label=f"{format_level(level)} interval",
    )
    _mark(ax, (getattr(fit, part), 0), spans, "Estimate", "o", "black")
    _mark(ax, (0, float(fit.profile(part, [0.0])[0])), spans, "No effect", "X", _style.VERMILION)
    _shade_infinite(ax, edges, np.isinf(statistic))
    ax.set(xlim=spans[0], ylim=spans[1])
    _numbers.tick_outcomes(ax.xaxis)
    _labels.label_axes(ax, _title(fit, part), "Test statistic W")
    _style.open_frame(ax)
    reason = (
        "No atoms, so no odds ratio" if part == "mean_diff" else "Too few observed to compare means"
    )
    legend = ax.legend(loc="upper center", title=reason, fontsize="small", title_fontsize="small")
    _style.plain_legend(legend)


def _draw_nothing(ax: Axes, reason: str) -> None:
    note = ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes)
    _labels.plain(note, _labels.size(ax)[0])
    ax.set(xticks=[], yticks=[])


def _window(low: float, high: float) -> _Span:
    """An axis that shows an interval, and zero unless that would shrink it to a speck."""
    if math.isinf(low) and math.isinf(high):
        low, high = -_OPEN_EXTENT, _OPEN_EXTENT
    elif math.isinf(high):
        high = max(low, 0) + _OPEN_EXTENT
    elif math.isinf(low):
        low = min(high, 0) - _OPEN_EXTENT
    if max(high, 0) - min(low, 0) <= _MOST_STRETCH * (high - low) or low == high:
        low, high = min(low, 0), max(high, 0)
    margin = _MARGIN * (high - low or 1)
    return float(low - margin), float(high + margin)


def _mark(
    ax: Axes, point: _Span, spans: tuple[_Span, _Span], label: str, marker: str, colour: str
) -> None:
    """Mark a point, or point to it from the edge of the axes."""
    if np.isnan(point).any():
        return
    x, y = (min(max(value, low), high) for value, (low, high) in zip(point, spans, strict=True))
    if x != point[0]:
        marker = "<" if point[0] < x else ">"
    elif y != point[1]:
        marker = "v" if point[1] < y else "^"
    if (x, y) != point:
        label += " (infinite)" if np.isinf(point).any() else " (off scale)"
    ax.plot(
        x, y, marker, color=colour, mec="white", mew=0.6, ms=7, zorder=4, clip_on=False, label=label
    )


def _title(fit: Fit, part: _Part) -> str:
    trial = fit.trial
    adjusted = "Adjusted " if trial.terms else ""
    if part == "log_odds_ratio":
        return f"{adjusted}log odds ratio of being observed".capitalize()
    return (
        f"{adjusted}mean difference in ".capitalize()
        + f"{_labels.name(trial.outcome_name)} among the observed ({_labels.contrast(trial, '−')})"
    )


def _centres(edges: _Floats) -> _Floats:
    return edges[:-1] + np.diff(edges) / 2
