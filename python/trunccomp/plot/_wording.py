"""What the figures say: the trial's own words, and results as a journal prints them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

from trunccomp._base.contrasts import Contrast
from trunccomp._base.labels import KEYS
from trunccomp._base.text.number_format import (
    NOT_ESTIMABLE,
    common_decimals,
    journal_interval,
    journal_number,
    warranted_decimals,
)
from trunccomp._report.labels import Labels
from trunccomp._report.records import FitReport, HeterogeneityRecord
from trunccomp._report.section import Comparison, Section, by_owners
from trunccomp._report.summaries.page import lost_assumption
from trunccomp._report.tables.cells import pvalue_text
from trunccomp._report.tables.footnote import who_is_left_out
from trunccomp.plot import _text

_LONGEST_GROUP, _LONGEST_NOTE = 48, 300
_SCALES = {"ratio": " (log scale)", "probability": " (percentage points)"}


def drawable(words: Labels) -> Labels:
    """A table's titles, shortened and in characters that a font has."""
    groups: dict[str, Any] = {
        key: _text.name(getattr(words, key), _LONGEST_GROUP) for key in KEYS if key != "outcome"
    }
    return dataclasses.replace(words, outcome=_text.name(words.outcome), **groups)


def axis_title(contrast: Contrast, words: Labels, title: str | None = None) -> str:
    """The contrast, and under it the outcome if that sets its units, and which way it runs.

    The outcome or the treated arm may be blank, if the figure names it elsewhere.
    """
    title = title or words.contrast(contrast.name)
    sign = "vs" if contrast.scale in ("ratio", "log") else "−"
    direction = words.treated and f"{words.treated} {sign} {words.control}"
    if contrast.scale == "outcome" and words.outcome:
        return f"{title}\n{words.outcome}{direction and f' ({direction})'}"
    return title + (direction and f"\n{direction}") + _SCALES.get(contrast.scale, "")


def in_figures(
    contrast: Contrast, values: Sequence[float], kind: str = "", usual: int | None = None
) -> str:
    """An estimate and its ends, as in "4.2 (1.3 to 7.0)", with any `kind` inside the bracket."""
    if math.isnan(values[0]):
        return "Not estimable"
    values = contrast.as_shown(values)
    scaled, power = (values, "") if contrast.is_ratio else _in_units(values)
    if usual is None or power:
        usual = common_decimals([scaled], contrast.scale)
    figures = journal_interval(*scaled, ratio=contrast.is_ratio, usual=usual)
    estimate, _, ends = _text.typeset(figures).partition(" (")
    if math.isnan(values[1]) and math.isnan(values[2]):
        return f"{estimate}{power} (no interval)"
    return f"{estimate} ({f'{kind} {ends}'.lstrip()}{power}"


def mean_in_figures(mean: float, span: float) -> str:
    """To the third digit of the span of the values, or to a whole number."""
    (mean, span), power = _in_units([mean, span])
    return _text.typeset(journal_number(mean, max(warranted_decimals(0, 0, span) + 1, 0))) + power


def _in_units(values: Sequence[float]) -> tuple[Sequence[float], str]:
    """Very large or small values over a common power of ten, and that power as text."""
    largest = max(map(abs, filter(math.isfinite, values)), default=0)
    if not largest or _text.SMALLEST_FIXED <= largest < _text.LARGEST_FIXED:
        return values, ""
    exponent = math.floor(math.log10(largest))
    return [value / 10.0**exponent for value in values], " " + _text.typeset(f"e{exponent}")


def p_is(test: FitReport | HeterogeneityRecord) -> str:
    """As in "P = 0.021" and "P < 0.001"."""
    if (shown := pvalue_text(test)) == NOT_ESTIMABLE:
        return "not estimable"
    return f"P = {shown}" if shown[0].isdigit() else f"P {shown[0]} {shown[1:]}"


def joint_test(report: FitReport) -> str:
    test = "Calibrated joint test" if report.calibration else "Joint test"
    return f"{test}: {p_is(report)}"


def method_notes(words: Labels, report: FitReport | None = None, each: str = "") -> Iterator[str]:
    """How the estimates differ from the plain ones. A posterior has no fit's report."""
    if words.trial.covariates:
        yield f"Adjusted for {_text.name(', '.join(words.covariates()))}."
    if words.trial.clusters:
        yield f"Allowing for {words.trial.clusters.count:,} clusters{each}."
    if report and (report.calibration or (report.pooling and report.pooling.calibrated)):
        yield "Calibrated analysis."
    if report and report.pooling:
        yield f"Pooled over {report.pooling.imputations:,} imputations."


def figure_notes(sections: Sequence[Section]) -> list[str]:
    """The methods, and who was selected, left out or lost. An exception names its rows."""

    def describe(section: Section, item: Comparison) -> Iterator[str]:
        yield from method_notes(item.labels, item.report, section.each)
        if any(trial.lost for trial in section.trials):
            yield f"Those lost to follow-up are {lost_assumption(item.report.trial)}."

    notes = by_owners(sections, describe)
    common = [*sections[0].first.labels.notes, *notes.pop(()), *who_is_left_out(sections)]
    exceptions = ([f"{', '.join(whom)}:", *sentences] for whom, sentences in notes.items())
    return [" ".join(map(note, line)) for line in (common, *exceptions) if line]


def note(sentence: str) -> str:
    return _text.name(sentence.replace("\n", " "), _LONGEST_NOTE)
