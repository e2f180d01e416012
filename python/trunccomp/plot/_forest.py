"""One contrast in several fits: a table with the intervals drawn between its columns.

The Axes hold the marks alone. The columns stand beside them, at distances in points.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, ScaledTranslation
from numpy.typing import NDArray

from trunccomp._base.contrasts import Contrast
from trunccomp._base.distributions import limits_of_intervals
from trunccomp.plot import _style, _text, _ticks
from trunccomp.plot._forest_rows import Column, Forest
from trunccomp.plot._intervals import draw_interval

# In ems: the space between two rows, and that between two columns.
_LEADING, _GUTTER = 0.55, 1.3
# In ems: where the first column and the others' headings wrap.
_TITLE_WIDTH, _HEADING_WIDTH = 17, 10
# In ems: the whole width, that of the axis's title, and the room for the ticks and margins.
_WIDTH, _AXIS_TITLE_WIDTH, _TICKS = 65, 34, 3.6
# Text shrinks rather than leave the marks less than this share of the width.
_LEAST_FOR_MARKS = 0.25
# In ems: a square's area is in proportion to the patients, down to the smallest.
_SMALLEST_SQUARE, _LARGEST_SQUARE = 0.35, 0.85
# Text is placed by a share of the Axes' width and by a row. Headings are lifted so many points.
_BY_ROW, _LIFT = ("axes fraction", "data"), (0, 3)
# Text is fitted to the Axes before the layout runs, so they start with the whole figure.
WHOLE_FIGURE: dict[str, Any] = {"left": 0.01, "right": 0.99, "bottom": 0, "top": 1}


def forest_size(forest: Forest) -> tuple[float, float]:
    """The width and height that suit it, in inches, with the axis and the notes."""
    em = _text.em()
    title = _text.wrap(forest.title, _AXIS_TITLE_WIDTH * em)
    notes = _text.wrap("\n".join(forest.notes), _WIDTH * em)
    ems = sum(_row_heights(_wrapped(forest))) + _TICKS + _text.height(title) + _text.height(notes)
    return _WIDTH * em / _text.POINTS_PER_INCH, ems * em / _text.POINTS_PER_INCH


def draw_forest(ax: Axes, forest: Forest) -> None:
    columns = _wrapped(forest)
    heights = np.array(_row_heights(columns))
    # In ems from the top: the rule under the headings, then each row's middle.
    places = [heights[0], *(np.cumsum(heights) - heights / 2)[1:]]
    texts = [_write(ax, column, places, first=not index) for index, column in enumerate(columns)]
    for row in forest.headings:
        texts[0][row + 1].set_fontweight("bold")
    widths = np.array([max(map(_text.width, column)) for column in texts]) / _text.em() + _GUTTER
    across, up = _text.size(ax)
    notes = _text.wrap("\n".join(forest.notes), across)
    ems_below = _text.height(notes) + _text.height(forest.title)
    em = min(
        _text.em(),
        (1 - _LEAST_FOR_MARKS) * across / widths.sum(),
        up / ((heights - _LEADING / 2).sum() + ems_below),
    )
    left, right = _place_columns(texts, em * widths, len(forest.left), em)
    if ax.figure.figure.get_layout_engine() is None:
        # Nothing else will make room for the columns and the notes.
        box, below = ax.get_position(), em * ems_below / up
        shares = [[left / across, below], [1 - right / across, 1]]
        ax.set_position(Bbox(box.p0 + box.size * np.array(shares)))
    _draw_rule(ax, places[0], left, right)
    _draw_marks(ax, forest, [*places, heights.sum()], em)

    room = 0.48 * (across - left - right)
    above_rule: dict[str, Any] = {"xycoords": _BY_ROW, "va": "bottom", "fontsize": em}
    for edge, side, align in zip((0, 1), forest.sides, ("left", "right"), strict=True):
        _text.annotate(ax, side, (edge, places[0]), _LIFT, room, ha=align, **above_rule)

    room = min(across - abs(left - right), _AXIS_TITLE_WIDTH * em)
    _text.plain(ax.set_xlabel(forest.title, fontsize=em), room)
    under_title = ax, ax.xaxis.label
    offset = -left, -_LEADING * em
    _text.annotate(ax, notes, (0, 0), offset, xycoords=under_title, va="top", fontsize=em)


def _place_columns(
    texts: list[list[Annotation]], widths: NDArray[np.float64], on_left: int, em: float
) -> tuple[float, float]:
    """Move the columns out to their sides, and return the points that each side takes."""
    left = widths[:on_left].sum()
    middles = np.cumsum(widths) - widths / 2
    for index, (column, middle) in enumerate(zip(texts, middles, strict=True)):
        for text in column:
            text.set_fontsize(em)
            text.xy = (int(index >= on_left), text.xy[1])
            text.xyann = ((middle if index else 0) - left, text.xyann[1])
    return left, widths[on_left:].sum()


def _draw_marks(ax: Axes, forest: Forest, places: list[float], em: float) -> None:
    contrast = forest.contrast
    top, *rows, bottom = places
    _ticks.tick_contrast(ax.xaxis, contrast)
    ax.set(xlim=_limits(contrast, forest.intervals), ylim=(bottom, 0), yticks=[])
    ax.plot([contrast.no_effect] * 2, [top, bottom], label="_no_effect", **_style.NO_EFFECT)
    for y, values, patients in zip(rows, forest.intervals, forest.patients, strict=True):
        side = _LARGEST_SQUARE * math.sqrt(patients / max(1, *forest.patients))
        draw_interval(ax, y, values, contrast.name, max(side, _SMALLEST_SQUARE) * em)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.grid(False)
    ax.tick_params(labelsize=em)


def _wrapped(forest: Forest) -> list[Column]:
    titles, *others = forest.left + forest.right
    return [
        [_text.wrap(cell, _TITLE_WIDTH * _text.em()) for cell in titles],
        *([_text.wrap(heading, _HEADING_WIDTH * _text.em()), *cells] for heading, *cells in others),
    ]


def _row_heights(columns: list[Column]) -> list[float]:
    """In ems, with the headings first."""
    return [max(map(_text.height, row)) + _LEADING for row in zip(*columns, strict=True)]


def _write(ax: Axes, column: Column, places: Sequence[float], first: bool) -> list[Annotation]:
    return [
        _text.annotate(
            ax,
            cell,
            (0, y),
            (0, 0) if row else _LIFT,
            xycoords=_BY_ROW,
            ha="left" if first else "center",
            va="center" if row else "bottom",
            fontweight="normal" if row else "bold",
            annotation_clip=False,
        )
        for row, (cell, y) in enumerate(zip(column, places, strict=True))
    ]


def _draw_rule(ax: Axes, y: float, left: float, right: float) -> None:
    """A line across the Axes that runs on for so many points on either side."""
    ends = [
        ax.get_yaxis_transform() + ScaledTranslation(shift, 0, ax.figure.dpi_scale_trans)
        for shift in np.array([-left, right]) / _text.POINTS_PER_INCH
    ]
    ax.add_artist(
        ConnectionPatch(
            (0, y), (1, y), *ends, color=_style.ink(), lw=_style.HAIRLINE, clip_on=False
        )
    )


def _limits(contrast: Contrast, intervals: list[list[float]]) -> tuple[float, float]:
    """Choose limits that show no effect and every estimate. One very wide interval is cut."""
    rows = [list(map(contrast.to_additive, values)) for values in intervals]
    low, high = limits_of_intervals(rows)
    return contrast.from_additive(low), contrast.from_additive(high)
