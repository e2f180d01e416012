"""The draws of one contrast, as a histogram with the credible interval."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trunccomp._base.contrasts import Contrast
from trunccomp._base.text.number_format import format_level
from trunccomp._report.labels import Labels
from trunccomp._report.records import PosteriorReport
from trunccomp.plot import _style, _text, _ticks, _wording

_FEWEST_BINS, _MOST_BINS = 8, 60
# The axis may leave out this share of the draws in each tail.
_TAIL = 0.0005
# The value of no effect stays off the scale if it would stretch the axis by more than this.
_MOST_STRETCH = 3
_MARGIN = 0.04
# In ems: the legend's room beside its text, and above and below it.
_KEY_WIDTH, _LEGEND_PADDING = 4, 2
_MOST_FOR_LEGEND = 0.55


def draw_posterior(
    ax: Axes, draws: NDArray[np.float64], report: PosteriorReport, contrast: Contrast, words: Labels
) -> None:
    title, notes = _wording.axis_title(contrast, words), " ".join(_wording.method_notes(words))
    _text.label_axes(ax, f"{title}\n{notes}".rstrip(), "Posterior draws (%)")
    row, level = report.contrasts[contrast.name], report.confidence_level
    median, (low, high), above = row.median, row.interval, row.probability_above
    if np.isnan(low):
        _style.say_instead(ax, "No posterior: its draws are undefined, infinite or all equal")
        return

    additive = np.log(draws) if contrast.is_ratio else draws
    tail = min(_TAIL, (1 - level) / 4)
    start, end = np.quantile(additive, [tail, 1 - tail])
    count = int(np.clip(np.sqrt(draws.size) / 2, _FEWEST_BINS, _MOST_BINS))
    counts, edges = np.histogram(additive, count, (start, end))
    heights = 100 * counts / draws.size
    if max(end, 0) - min(start, 0) <= _MOST_STRETCH * (end - start):
        start, end = min(start, 0), max(end, 0)
    limits = np.array([start, end]) + _MARGIN * (end - start) * np.array([-1, 1])
    if contrast.is_ratio:
        edges, limits = np.exp(edges), np.exp(limits)
    _ticks.tick_contrast(ax.xaxis, contrast)

    ax.stairs(heights, edges, fill=True, color=_style.PALE_GREY, label="_draws")
    inside = ax.stairs(
        heights, np.clip(edges, low, high), fill=True, color=_style.PALE_BLUE, label="_interval"
    )
    ax.stairs(heights, edges, color=_style.BLUE, lw=1)
    (middle,) = ax.plot(
        [median, median], [0, heights.max()], color=_style.BLUE, lw=1.3, label="_median"
    )
    (null,) = ax.plot([contrast.no_effect] * 2, [0, heights.max()], **_style.NO_EFFECT)
    _style.open_frame(ax)

    figures = _wording.in_figures(contrast, [median, low, high])
    entries = [
        f"Median ({format_level(level)} credible interval): {figures}",
        f"No effect; probability above {contrast.no_effect}: {_percent(above, draws.size)}",
    ]
    width, height = _text.size(ax)
    entries = [_text.wrap(entry, width - _KEY_WIDTH * _text.em()) for entry in entries]
    room = (sum(map(_text.height, entries)) + _LEGEND_PADDING) * _text.em() / height
    ax.set(xlim=limits, ylim=(0, heights.max() / (1 - min(room, _MOST_FOR_LEGEND))))
    key = ax.legend([(inside, middle), null], entries, loc="upper left", frameon=False)
    _style.plain_legend(key)


def _percent(share: float, draws: int) -> str:
    """Write a probability as a percentage. It is never 0% or 100%, which draws cannot show."""
    least = math.ceil(1000 / draws) / 1000  # A bound is rounded outwards, so that it stays true.
    if share < least:
        return f"<{least:.1%}"
    return f">{1 - least:.1%}" if share > 1 - least else f"{share:.1%}"
