"""One fit's contrasts with their intervals, and the mark that shows an interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import format_level
from trunccomp._report.labels import Labels
from trunccomp._report.records import FitReport
from trunccomp.plot import _style, _text, _ticks, _wording

# The axis runs beyond the outermost finite ends by this share of the distance between them.
_MARGIN = 0.08
# How far past its finite end and past 1 an unbounded ratio runs: a factor of 20.
_OPEN_EXTENT = 3.0
# In ems: the band that holds a mark, the space between rows, and that for a row's own axis.
_BAND, _BETWEEN, _AXIS = 2.0, 0.9, 2.0
# Text may take only this share of the width, as the layout may yet narrow the panel.
_TEXT_WIDTH = 0.9


def draw_intervals(
    ax: Axes, report: FitReport, words: Labels, contrasts: Sequence[str], notes: str = ""
) -> None:
    """Differences in means share the bottom axis, and each other contrast has its own above."""
    rows = {
        row: list(map(row.to_additive, report.contrasts[row.name].numbers))
        for row in sorted(map(CONTRASTS.__getitem__, contrasts), key=lambda x: x.scale == "outcome")
    }
    own = {row: _extent(rows[row], _OPEN_EXTENT) for row in rows if row.scale != "outcome"}
    differences = _extent([value for row in rows.keys() - own for value in rows[row]])
    # All scales share the line of no effect, and reach equally far from it.
    reach = np.abs(differences).max() or 1.0
    scales = {row: float(reach / (np.abs(extent).max() or 1.0)) for row, extent in own.items()}
    shown = np.concatenate([differences, *(scales[row] * own[row] for row in own)])
    margin = _MARGIN * np.ptp(shown) or reach
    ax.set(xlim=(shown.min() - margin, shown.max() + margin), yticks=[])

    top, room, bottoms = -_BETWEEN, _TEXT_WIDTH * _text.size(ax)[0], {}
    for row, values in reversed(rows.items()):
        bottoms[row] = bottom = top + _BETWEEN + (row in own) * _AXIS
        places = [scales.get(row, 1) * value for value in values]
        draw_interval(ax, bottom + _BAND / 2, places, row.additive_name)
        ax.plot([0, 0], [bottom, bottom + _BAND], **_style.NO_EFFECT)
        level = f"{format_level(report.confidence_level)} CI"
        figures = _wording.in_figures(row, report.contrasts[row.name].numbers, level)
        lines = f"{words.contrast_with_unit(row.name)}\n{figures}"
        text = ax.text(0, bottom + _BAND, lines, transform=ax.get_yaxis_transform(), va="bottom")
        top = bottom + _BAND + _text.height(_text.plain(text, room).get_text())
    ax.set_ylim(0, top)

    title = _wording.axis_title(CONTRASTS["mean_diff"], words, "Mean difference")
    _ticks.tick_numbers(ax.xaxis)
    ax.spines[["left", "right", "top"]].set_visible(False)
    if len(own) < len(rows):
        _text.label_axes(ax, f"{title}\n{notes}".rstrip())
    else:
        ax.set_axis_off()
    for row, scale in scales.items():
        functions = partial(np.multiply, 1 / scale), partial(np.multiply, scale)
        axis = ax.secondary_xaxis(bottoms[row] / top, functions=functions)
        axis.set_alignment("bottom")
        _ticks.tick_contrast(axis.xaxis, row, as_logarithm=True)
    ax.grid(False)


def draw_interval(ax: Axes, y: float, values: Sequence[float], name: str, size: float = 6) -> None:
    """A square on a line, which ends in an arrow where it runs off the axis."""
    estimate, low, high = values
    left, right = ax.get_xlim()
    if not (math.isnan(low) or math.isnan(high)):
        ends = np.clip([low, high], left, right)
        ax.plot(ends, [y, y], color=_style.BLUE, lw=1.3, solid_capstyle="butt", label=f"_{name}")
        for at, cut, arrow in zip(ends, (low < left, high > right), "<>", strict=True):
            ax.plot(at, y, arrow if cut else "|", color=_style.BLUE, ms=4.5, mew=1, clip_on=False)
    if left <= estimate <= right:
        ax.plot(estimate, y, "s", color=_style.BLUE, ms=size, label=f"_{name}_estimate")


def _extent(values: Sequence[float], open_extent: float | None = None) -> NDArray[np.float64]:
    """The ends of an axis with 0 and the finite values on it, and room for the infinite ones."""
    finite = [0.0, *filter(math.isfinite, values)]
    low, high = min(finite), max(finite)
    room = open_extent or high - low or 1.0
    return np.array([low - room * (-math.inf in values), high + room * (math.inf in values)])
