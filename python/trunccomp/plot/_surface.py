"""The statistic around the estimate: a heat map, or one profile if only one part counts."""

from __future__ import annotations

from typing import Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from trunccomp import _public as tc
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.distributions import critical_value, limits_of_region
from trunccomp._base.text.number_format import format_level
from trunccomp._report.labels import Labels
from trunccomp._report.records import FitReport
from trunccomp.plot import _style, _text, _ticks, _wording

_Floats = NDArray[np.float64]
_Span = tuple[float, float]
_Part = Literal["mean_diff", "log_odds_ratio"]

_SHOWN = {"mean_diff": CONTRASTS["mean_diff"], "log_odds_ratio": CONTRASTS["odds_ratio"]}
_CELLS = 200
_BOUNDARY_POINTS = 400
# These are the margin around the region and the null point, and the room for the legend, as shares
# of their extent.
_MARGIN, _LEGEND_ROOM = 0.12, 0.3
# How much of an unbounded log odds ratio to show: a factor of 150 in the odds ratio.
_OPEN_EXTENT = 5.0
# The colours end at this multiple of the critical value, so that they vary near the region.
_COLOUR_RANGE = 4
# A legend's average letter in ems of ordinary text, and the letters that a key takes up.
_LETTER, _KEY_LENGTH = 0.45, 4


def draw_surface(ax: Axes, fit: tc.Fit, report: FitReport, words: Labels) -> None:
    """Draw the joint region. The curves come from the fit, and all text from the report."""
    if "NOT_CONVERGED" in report.flags:
        _style.say_instead(ax, "No surface: the solver did not converge")
    elif "FEW_CLUSTERS" in report.flags and np.isnan(fit.region(points=4).mean_diff).any():
        reason = "No region: too few clusters inform one of the parts"
        _style.say_instead(ax, f"{reason}\n\n{_wording.joint_test(report)}")
    elif report.df == 0:
        _style.say_instead(ax, "No surface: the data support neither contrast")
    elif report.df == 1:
        part: _Part = "log_odds_ratio" if "FEW_OBSERVED" in report.flags else "mean_diff"
        _draw_profile(ax, fit, part, report, words)
    else:
        _draw_joint(ax, fit, report, words)


def _draw_joint(ax: Axes, fit: tc.Fit, report: FitReport, words: Labels) -> None:
    level = report.confidence_level
    region = fit.region(level, points=_BOUNDARY_POINTS)
    x_span = _window(fit, "mean_diff", region.mean_diff)
    bottom, top = _window(fit, "log_odds_ratio", region.log_odds_ratio)
    # The legend gets a band of its own, on a side where the region is closed.
    legend_below = bool(np.isposinf(region.log_odds_ratio).any())
    band = _LEGEND_ROOM * (top - bottom) / (1 + 2 * _MARGIN)
    y_span = (bottom - band, top) if legend_below else (bottom, top + band)

    ax.plot(
        _out_of_sight(region.mean_diff, x_span),
        _out_of_sight(region.log_odds_ratio, y_span),
        color="black",
        lw=1.3,
        label=f"{format_level(level)} region",
    )
    _mark(ax, (fit.mean_diff, fit.log_odds_ratio), (x_span, y_span), "Estimate", "o", "black")
    _mark(ax, (0, 0), (x_span, y_span), "No effect", "X", _style.VERMILION)
    _draw_heat_map(ax, fit, x_span, y_span, _COLOUR_RANGE * region.critical_value)
    for rule in (ax.axvline, ax.axhline):
        rule(0, **_style.NO_EFFECT)
    ax.set(xlim=x_span, ylim=y_span)
    ax.grid(False)
    _ticks.tick_numbers(ax.xaxis)
    _ticks.tick_contrast(ax.yaxis, _SHOWN["log_odds_ratio"], as_logarithm=True)
    _text.label_axes(ax, _title("mean_diff", words), _title("log_odds_ratio", words))
    _add_legend(ax, _wording.joint_test(report), "lower center" if legend_below else "upper center")


def _add_legend(ax: Axes, title: str, place: Literal["lower center", "upper center"]) -> None:
    entries = ax.get_legend_handles_labels()[1]
    in_one_row = sum(len(entry) + _KEY_LENGTH for entry in entries) * _LETTER * _text.em()
    legend = ax.legend(
        loc=place,
        title=title,
        ncols=len(entries) if in_one_row < _text.size(ax)[0] else 2,
        fontsize="small",
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=1,
        frameon=True,
        fancybox=False,
        framealpha=1,
        facecolor="white",
        edgecolor=_style.PALE_GREY,
        labelcolor="black",
    )
    legend.get_title().set_color("black")
    _style.plain_legend(legend)


def _draw_heat_map(ax: Axes, fit: tc.Fit, x_span: _Span, y_span: _Span, ceiling: float) -> None:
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


def _draw_profile(ax: Axes, fit: tc.Fit, part: _Part, report: FitReport, words: Labels) -> None:
    level = report.confidence_level
    low, high = fit.confidence_interval(part, level)
    critical = critical_value(level, 1)
    spans = _window(fit, part, np.array([low, high])), (0, _COLOUR_RANGE * critical)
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
    _ticks.tick_contrast(ax.xaxis, _SHOWN[part], as_logarithm=True)
    is_means = part == "mean_diff"
    reason = "No atoms, so no odds ratio" if is_means else "Too few observed to compare means"
    _text.label_axes(ax, _title(part, words), "Test statistic W")
    _style.open_frame(ax)
    _add_legend(ax, f"{reason}\n{_wording.joint_test(report)}", "upper center")


def _window(fit: tc.Fit, part: _Part, values: _Floats) -> _Span:
    """An axis that shows the values, and zero unless that would shrink them to a speck."""
    outcomes = fit.trial.outcome[fit.trial.has_value]
    extent = np.ptp(outcomes) if part == "mean_diff" else _OPEN_EXTENT
    return limits_of_region(np.append(values, getattr(fit, part)), extent, _MARGIN)


def _out_of_sight(values: _Floats, span: _Span) -> _Floats:
    """Replace infinite values by finite ones beyond the axes, so that a line to them is drawn."""
    low, high = span
    return np.clip(values, low - (high - low), high + (high - low))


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


def _title(part: _Part, words: Labels) -> str:
    title = _wording.axis_title(_SHOWN[part], words)
    return f"Adjusted {title[0].lower()}{title[1:]}" if words.trial.covariates else title


def _centres(edges: _Floats) -> _Floats:
    return edges[:-1] + np.diff(edges) / 2
