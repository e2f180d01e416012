"""Whole figures at a journal's size, made with no display and without pyplot."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from trunccomp import _public as tc
from trunccomp._base.contrasts import CONTRASTS, PARTS
from trunccomp._report.labels import Labels
from trunccomp._report.records import SubgroupsReport
from trunccomp._report.section import Section
from trunccomp.plot import _style, _text, _wording
from trunccomp.plot._forest import WHOLE_FIGURE, draw_forest, forest_size
from trunccomp.plot._forest_rows import gather_rows
from trunccomp.plot._histograms import draw_histograms
from trunccomp.plot._intervals import draw_intervals
from trunccomp.plot._power import draw_power
from trunccomp.plot._surface import draw_surface

# In inches: a journal's page is about 183 mm wide, and its column half that.
_PAGE, _COLUMN = 7.2, 3.6
_OUTCOMES_HEIGHT, _INTERVAL_HEIGHT, _POWER_HEIGHT = 2.85, 1.05, 2.7
# A panel of intervals is at least as tall as this many need.
_LEAST_INTERVALS = 3
_LEGEND_HEIGHT, _TITLE_HEIGHT = 0.4, 0.25
_SCREEN_DOTS = 120
_SETTINGS: dict[Any, Any] = {"font.size": 8, "axes.titlesize": 9, "text.usetex": False}
# Journals ask for Arial, whose letters Liberation Sans matches in size. matplotlib brings the last.
_FONTS, _FALLBACK_FONT = ("Arial", "Liberation Sans"), "DejaVu Sans"


class _Page(Figure):
    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook, which by itself displays only those of pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_SCREEN_DOTS)
        return image.getvalue()


def usual_contrasts(sections: Sequence[Section]) -> list[str]:
    """The parts of the joint test, and the difference among all patients."""
    reports = [item.report for section in sections for item in section.comparisons.values()]
    if not any(report.trial.has_atom for report in reports):
        return ["mean_diff"]
    stand_in = any(report.risks_stand_in for report in reports)
    return ["mean_diff", "atom_risk_diff" if stand_in else "odds_ratio", "combined_diff"]


def fit_figure(fit: tc.Fit, section: Section, contrasts: Sequence[str]) -> Figure:
    with _page() as figure:
        report, words = section.first.report, _wording.drawable(section.first.labels)
        heights = [_OUTCOMES_HEIGHT, _intervals_height(contrasts)]
        figure.set_size_inches(_PAGE, sum(heights))
        grid = figure.add_gridspec(2, 2, height_ratios=heights, hspace=0.06, wspace=0.08)
        top, left, right = (
            figure.add_subplot(cell) for cell in (grid[0, :], grid[1, 0], grid[1, 1])
        )
        draw_histograms(top, fit.trial, words)
        # The notes name the arms, as an axis of half the width has no room for them.
        draw_surface(left, fit, report, replace(words, outcome="", treated=""))
        # Text is wrapped to the width that the other panels leave.
        ConstrainedLayoutEngine().execute(figure)
        draw_intervals(right, report, replace(words, treated=""), contrasts)
        _title(top, "A  Outcomes by arm")
        _title(left, "B  Joint confidence region" if report.df == 2 else "B  Test statistic")
        _title(right, "C  Treatment effects")
        # Long titles make the page longer, and not the panels smaller.
        below = [
            (top.child_axes or [top])[0].get_xlabel(),
            max(left.get_xlabel(), right.get_xlabel(), key=_text.height),
        ]
        _lengthen(figure, *below, _add_notes(figure, section, words))
    return figure


def pooled_figure(section: Section, contrasts: Sequence[str]) -> Figure:
    with _page() as figure:
        report, words = section.first.report, _wording.drawable(section.first.labels)
        figure.set_size_inches(_COLUMN, _intervals_height(contrasts))
        draw_intervals(ax := figure.add_subplot(), report, replace(words, treated=""), contrasts)
        _title(ax, _wording.joint_test(report))
        _lengthen(figure, ax.get_xlabel(), _add_notes(figure, section, words))
    return figure


def _intervals_height(contrasts: Sequence[str]) -> float:
    return _INTERVAL_HEIGHT * max(len(contrasts), _LEAST_INTERVALS)


def _add_notes(figure: Figure, section: Section, words: Labels) -> str:
    notes = [f"Effects are {words.treated} vs {words.control}.", *_wording.figure_notes([section])]
    text = figure.supxlabel(" ".join(notes), x=0.01, ha="left", fontsize=_text.em())
    return _text.plain(text, 0.98 * figure.get_figwidth() * _text.POINTS_PER_INCH).get_text()


def _lengthen(figure: Figure, *texts: str) -> None:
    points = sum(map(_text.height, texts)) * _text.em()
    figure.set_figheight(figure.get_figheight() + points / _text.POINTS_PER_INCH)


def forests_figure(sections: Sequence[Section], contrasts: Sequence[str]) -> Figure:
    with _page() as figure:
        *others, last = forests = [gather_rows(sections, CONTRASTS[name]) for name in contrasts]
        for forest in others:  # A note that holds for all panels stands once, under the last.
            forest.notes[1:] = [note for note in forest.notes[1:] if note not in last.notes]
        report = sections[0].report
        if len(sections) == 1 and isinstance(report, SubgroupsReport) and {*contrasts} == {*PARTS}:
            joint = _wording.p_is(report.heterogeneity["joint"])
            last.notes[0] += f" For both panels together: {joint}."
        heights = [forest_size(forest)[1] + _TITLE_HEIGHT for forest in forests]
        figure.set_size_inches(_PAGE, sum(heights))
        panels = figure.subfigures(len(forests), 1, height_ratios=heights, squeeze=False)[:, 0]
        for letter, panel, forest in zip(ascii_uppercase, panels, forests, strict=False):
            title, _, direction = forest.title.partition("\n")
            title = f"{letter}  {title}" if others else title
            heading = panel.suptitle(title, x=0.006, ha="left", fontweight="bold", fontsize=9)
            _text.plain(heading, _PAGE * _text.POINTS_PER_INCH)
            draw_forest(panel.subplots(gridspec_kw=WHOLE_FIGURE), replace(forest, title=direction))
    return figure


def study_figure(curves: Mapping[str, tc.PowerCurve]) -> Figure:
    columns = math.ceil(math.sqrt(len(curves)))
    rows = math.ceil(len(curves) / columns)
    with _page() as figure:
        figure.set_size_inches(columns * _COLUMN, rows * _POWER_HEIGHT + _LEGEND_HEIGHT)
        entries: dict[str, Artist] = {}
        for index, (title, curve) in enumerate(curves.items()):
            ax = figure.add_subplot(rows, columns, index + 1)
            draw_power(ax, curve)
            _title(ax, _text.name(str(title)))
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


def _title(ax: Axes, title: str) -> None:
    _text.plain(ax.set_title(title, loc="left", fontweight="bold"), _text.size(ax)[0])


@contextlib.contextmanager
def _page() -> Iterator[Figure]:
    if set(_FONTS).isdisjoint(font_manager.get_font_names()):
        _text.find_new_fonts()
    installed = font_manager.get_font_names()
    families = [*[name for name in _FONTS if name in installed][:1], _FALLBACK_FONT]
    # A font that the user has chosen stays.
    chosen = any(
        mpl.rcParams[key] != mpl.rcParamsDefault[key] for key in ("font.family", "font.sans-serif")
    )
    with mpl.rc_context(_SETTINGS if chosen else _SETTINGS | {"font.family": families}):
        figure = _Page(layout="constrained")
        yield figure
        # Ticks are made when first drawn, and would take the settings of that moment.
        figure.draw_without_rendering()
