"""The paper's three contrasts with their intervals, and the mark that shows an interval."""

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
# How far past its finite end and past 1 an unbounded odds ratio runs: a factor of 20.
_OPEN_EXTENT = 3.0
# The contrasts are drawn in this order, from the bottom up.
_ROWS = ("combined_diff", "mean_diff", "log_odds_ratio")
# In ems: the band that holds a mark, the space between rows, and that for the odds ratio's axis.
_BAND, _BETWEEN, _AXIS = 2.0, 0.9, 2.0
# Text may take only this share of the width, as the layout may yet narrow the panel.
_TEXT_WIDTH = 0.9


def draw_intervals(ax: Axes, report: FitReport, words: Labels) -> None:
    rows = {name: report.contrasts[name].numbers for name in _ROWS}
    differences = _extent([*rows["mean_diff"], *rows["combined_diff"]])
    log_ratios = _extent(rows["log_odds_ratio"], _OPEN_EXTENT)
    # The two scales share the line of no effect, and reach equally far from it.
    reach = np.abs(differences).max() or 1.0
    scale = float(reach / (np.abs(log_ratios).max() or 1.0))
    shown = np.concatenate([differences, scale * log_ratios])
    margin = _MARGIN * np.ptp(shown) or reach
    ax.set(xlim=(shown.min() - margin, shown.max() + margin), yticks=[])

    top, room = -_BETWEEN, _TEXT_WIDTH * _text.size(ax)[0]
    has_atom = report.trial.has_atom
    for name, values in rows.items() if has_atom else [("mean_diff", rows["mean_diff"])]:
        is_odds = name == "log_odds_ratio"
        bottom = top + _BETWEEN + is_odds * _AXIS
        draw_interval(ax, bottom + _BAND / 2, [(scale if is_odds else 1) * v for v in values], name)
        ax.plot([0, 0], [bottom, bottom + _BAND], **_style.NO_EFFECT)
        contrast = CONTRASTS["odds_ratio" if is_odds else name]
        figures = report.contrasts[contrast.name].numbers
        lines = (
            words.contrast(contrast.name),
            _wording.in_figures(contrast, figures, f"{format_level(report.confidence_level)} CI"),
        )
        text = ax.text(
            0, bottom + _BAND, "\n".join(lines), transform=ax.get_yaxis_transform(), va="bottom"
        )
        top = bottom + _BAND + _text.height(_text.plain(text, room).get_text())
    ax.set_ylim(0, top)

    title = _wording.axis_title(CONTRASTS["mean_diff"], words, "Mean difference")
    _text.label_axes(ax, "\n".join([title, *_wording.method_notes(words, report)]))
    _ticks.tick_numbers(ax.xaxis)
    if has_atom:
        # On this axis x stands for a log odds ratio of x / scale.
        functions = partial(np.multiply, 1 / scale), partial(np.multiply, scale)
        odds = ax.secondary_xaxis(bottom / top, functions=functions)
        odds.set_alignment("bottom")
        _ticks.tick_ratios(odds.xaxis, per_log=1)
    ax.spines[["left", "right", "top"]].set_visible(False)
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
