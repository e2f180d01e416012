"""The command line's figures, saved with no display and without pyplot."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trunccomp import plot
from trunccomp._base.extras import require
from trunccomp._base.output import atomic_write, check_writable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

    from trunccomp._analysis.fitted import Fit
    from trunccomp._planning import PowerCurve

# Each format's metadata, with no date, so that the same figure gives the same file.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
# In inches: a journal's page is about 183 mm wide.
_FIT_SIZE = (7.2, 6.2)
_PANEL_SIZE = (3.6, 2.7)
_LEGEND_HEIGHT = 0.4
_DOTS_PER_INCH = 300
_MOST_PIXELS_ACROSS = 6000
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "text.usetex": False,
    # Text stays text that an editor can change, in the fonts that journals accept.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "trunccomp",
}


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise now whatever would keep a figure from being saved there later."""
    if _format(path) not in _FORMATS:
        raise ValueError(
            f"Cannot tell the figure's format from {os.fspath(path)!r}. "
            "End the name with .png, .svg or .pdf."
        )
    check_writable(path)
    require("matplotlib", "plot")


def save_fit(fit: Fit, path: str | os.PathLike[str], confidence_level: float = 0.95) -> None:
    """Save the histograms, the surface and the intervals as one figure."""
    with _saved_figure(path, _FIT_SIZE) as figure:
        axes = figure.subplot_mosaic("AA;BC", height_ratios=[1, 1.1], gridspec_kw={"wspace": 0.08})
        plot.histograms(fit, ax=axes["A"])
        plot.surface(fit, confidence_level, ax=axes["B"])
        plot.intervals(fit, confidence_level, ax=axes["C"])
        for letter, ax in axes.items():
            ax.set_title(letter, loc="left", fontweight="bold")


def save_study(curves: Mapping[str, PowerCurve], path: str | os.PathLike[str]) -> None:
    """Save a panel for each named curve, above one legend."""
    columns = math.ceil(math.sqrt(len(curves)))
    rows = math.ceil(len(curves) / columns)
    width, height = _PANEL_SIZE
    with _saved_figure(path, (columns * width, rows * height + _LEGEND_HEIGHT)) as figure:
        from trunccomp.plot import _labels, _style

        entries: dict[str, Artist] = {}
        for index, (title, curve) in enumerate(curves.items()):
            ax = plot.power(curve, ax=figure.add_subplot(rows, columns, index + 1))
            _labels.plain(ax.set_title(_labels.name(title), loc="left"), _labels.size(ax)[0])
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


@contextlib.contextmanager
def _saved_figure(path: str | os.PathLike[str], inches: tuple[float, float]) -> Iterator[Figure]:
    check_plot_path(path)
    import matplotlib as mpl
    from matplotlib.figure import Figure

    kind = _format(path)
    resolution = min(_DOTS_PER_INCH, _MOST_PIXELS_ACROSS / max(inches))
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=inches, layout="constrained")
        yield figure
        with atomic_write(path) as temporary:
            figure.savefig(temporary, format=kind, dpi=resolution, metadata=_FORMATS[kind])


def _format(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")
