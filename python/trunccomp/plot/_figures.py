"""Whole figures at a journal's size, made with no display and without pyplot."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.figure import Figure

import trunccomp as tc
from trunccomp.plot import _labels, _style
from trunccomp.plot._histograms import draw_histograms
from trunccomp.plot._intervals import draw_intervals
from trunccomp.plot._power import draw_power
from trunccomp.plot._surface import draw_surface

# In inches: a journal's page is about 183 mm wide.
_FIT_SIZE = (7.2, 6.2)
_PANEL_SIZE = (3.6, 2.7)
_LEGEND_HEIGHT = 0.4
_SETTINGS: dict[Any, Any] = {"font.size": 8, "axes.titlesize": 9, "text.usetex": False}


def fit_figure(fit: tc.Fit, level: float) -> Figure:
    with _page(_FIT_SIZE) as figure:
        axes = figure.subplot_mosaic("AA;BC", height_ratios=[1, 1.1], gridspec_kw={"wspace": 0.08})
        draw_histograms(axes["A"], fit.trial)
        draw_surface(axes["B"], fit, level)
        draw_intervals(axes["C"], fit, level)
        for letter, ax in axes.items():
            ax.set_title(letter, loc="left", fontweight="bold")
    return figure


def study_figure(curves: Mapping[str, tc.PowerCurve]) -> Figure:
    columns = math.ceil(math.sqrt(len(curves)))
    rows = math.ceil(len(curves) / columns)
    width, height = _PANEL_SIZE
    with _page((columns * width, rows * height + _LEGEND_HEIGHT)) as figure:
        entries: dict[str, Artist] = {}
        for index, (title, curve) in enumerate(curves.items()):
            ax = figure.add_subplot(rows, columns, index + 1)
            draw_power(ax, curve)
            _labels.plain(ax.set_title(_labels.name(str(title)), loc="left"), _labels.size(ax)[0])
            handles, labels = ax.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
            if legend := ax.get_legend():
                legend.remove()
        _style.plain_legend(
            figure.legend(
                entries.values(),
                entries.keys(),
                loc="outside lower center",
                ncols=2 if columns == 1 else 5 if len(entries) <= 5 else 3,
                handlelength=3,
                frameon=False,
            )
        )
    return figure


@contextlib.contextmanager
def _page(inches: tuple[float, float]) -> Iterator[Figure]:
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=inches, layout="constrained")
        yield figure
        # Ticks are made when first drawn, and would take the settings of that moment.
        figure.draw_without_rendering()
