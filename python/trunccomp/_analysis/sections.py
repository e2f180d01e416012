"""From whatever a table or a figure is given to the reports that it shows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from trunccomp._analysis.describing import describe_outcomes, describe_trial
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.resampling.posterior import Posterior
from trunccomp._analysis.several.arms import ArmFits
from trunccomp._analysis.several.pooled import PooledFit
from trunccomp._analysis.several.subgroups import SubgroupFits
from trunccomp._base.labels import check_labels, check_levels
from trunccomp._base.status import one_warning
from trunccomp._base.text.wording import printable, printable_lines, quote
from trunccomp._data.trial import Trial
from trunccomp._report.labels import Labels, resolve_labels
from trunccomp._report.records import FitReport, PosteriorReport
from trunccomp._report.section import Comparison, Descriptives, Section

Analysis: TypeAlias = Fit | PooledFit | ArmFits | SubgroupFits
Analyses: TypeAlias = Analysis | Mapping[Any, "Analyses"]


def gather(
    fits: object,
    level: float,
    contrasts: Collection[str],
    labels: object,
    notes: Sequence[str] = (),
    further: Callable[[Fit | PooledFit], dict[str, Any]] = lambda fit: {},
) -> list[Section]:
    """A section for each analysis, in order. Only these contrasts' intervals are solved.

    `further` gives a fit's tests and posterior, as fields of its `Comparison`.
    """
    analyses = list(_titled("", fits))
    if not analyses:
        raise ValueError("fits is empty, so there is nothing to show. Give at least one fit.")
    given = _checked_labels(labels, [analysis for _, analysis in analyses])
    own_notes = tuple(
        printable(str(note)) for note in ([notes] if isinstance(notes, str) else notes)
    )
    sections = []
    with one_warning():
        for title, analysis in analyses:
            report = analysis._report(level, contrasts)
            parts = {"": report} if isinstance(report, FitReport) else report.fits
            own = dict(zip(parts, _fits(analysis), strict=True))
            if isinstance(analysis, ArmFits):  # An arm without patients is not counted.
                own = {key: fit for key, fit in own.items() if fit.trial.treated.any()} or own
            comparisons = {
                key: Comparison(
                    parts[key],
                    resolve_labels(parts[key].trial, given, own_notes),
                    _describe(fit, parts[key]),
                    **further(fit),
                )
                for key, fit in own.items()
            }
            sections.append(Section(printable_lines(title), report, comparisons))
    return sections


def _fits(analysis: Analysis) -> list[Fit | PooledFit]:
    return list(analysis.values()) if isinstance(analysis, Mapping) else [analysis]


def _checked_labels(labels: object, analyses: Sequence[Analysis]) -> dict[str, str]:
    trials = [fit.trial for analysis in analyses for fit in _fits(analysis)]
    given = check_labels(labels, _columns(trials))
    levels: dict[str, list[str]] = {}
    for trial in trials:
        if not trial.other_arm_rows:
            levels.setdefault(trial.arm_name, []).extend(trial.labels)
    for analysis in analyses:
        if isinstance(analysis, SubgroupFits):
            levels.setdefault(analysis.by, []).extend(map(str, analysis.levels))
        elif isinstance(analysis, ArmFits) and "treated" in given and len(analysis) > 1:
            raise ValueError(
                f"The label 'treated' would give {len(analysis)} arms one name. Leave it out, and "
                'label each arm as "column:value".'
            )
    for column, known in levels.items():
        check_levels(given, column, dict.fromkeys(known))
    return given


def _columns(trials: Sequence[Trial]) -> set[str]:
    return {name for t in trials for name in (t.outcome_name, t.arm_name, *t.groups)}


def _describe(
    fit: Fit | PooledFit, report: FitReport
) -> dict[str, tuple[Descriptives, Descriptives]]:
    trials = [each.trial for each in (fit.fits if isinstance(fit, PooledFit) else [fit])]
    known = "MISSING" not in report.flags
    return {who: describe_outcomes(trials, who == "all", known) for who in ("observed", "all")}


def gather_trial(trial: Trial, labels: object) -> Labels:
    """For a figure that needs no estimate."""
    return resolve_labels(describe_trial([trial]), check_labels(labels, _columns([trial])))


def gather_posterior(posterior: Posterior, level: float) -> PosteriorReport:
    return posterior._report(level)


def _titled(title: str, fits: object) -> Iterator[tuple[str, Analysis]]:
    if isinstance(fits, Analysis):
        yield title, fits
    elif isinstance(fits, Mapping):
        for own, item in fits.items():
            yield from _titled(f"{title}: {own}" if title else str(own), item)
    else:
        raise TypeError(
            f"{f'The row {quote(title)}' if title else 'fits'} must be the result of a call such "
            f"as trunccomp.fit, or a dict from titles to fits, not {type(fits).__name__}."
        )
