"""From whatever a table or a figure is given to the reports that it shows."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeAlias

from trunccomp._analysis.arms import ArmFits
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.pooled import PooledFit
from trunccomp._analysis.posterior import Posterior
from trunccomp._analysis.record import describe_outcomes, describe_trial
from trunccomp._analysis.subgroups import SubgroupFits
from trunccomp._base.labels import check_labels
from trunccomp._base.status import one_warning
from trunccomp._base.wording import quote
from trunccomp._data.trial import Trial
from trunccomp._report.labels import Labels, resolve_labels
from trunccomp._report.records import FitReport, PosteriorReport
from trunccomp._report.section import Comparison, Section

Analysis: TypeAlias = Fit | PooledFit | ArmFits | SubgroupFits
Analyses: TypeAlias = Analysis | Mapping[Any, "Analyses"]


def gather(fits: object, level: float, contrasts: Collection[str], labels: object) -> list[Section]:
    """A section for each analysis, in order. Only these contrasts' intervals are solved."""
    analyses = list(_titled("", fits))
    if not analyses:
        raise ValueError("fits is empty, so there is nothing to show. Give at least one fit.")
    given = check_labels(labels)
    with one_warning():
        reports = [analysis._report(level, contrasts) for _, analysis in analyses]
    sections = []
    for (title, analysis), report in zip(analyses, reports, strict=True):
        parts = {"": report} if isinstance(report, FitReport) else report.fits
        own = analysis.values() if isinstance(analysis, Mapping) else [analysis]
        comparisons = {
            key: _comparison(fit, parts[key], given) for key, fit in zip(parts, own, strict=True)
        }
        sections.append(Section(title, report, comparisons))
    return sections


def _comparison(fit: Fit | PooledFit, report: FitReport, given: Mapping[str, str]) -> Comparison:
    trials = [each.trial for each in (fit.fits if isinstance(fit, PooledFit) else [fit])]
    known = "MISSING" not in report.flags
    descriptives = {
        who: describe_outcomes(trials, who == "all", known) for who in ("observed", "all")
    }
    return Comparison(report, resolve_labels(report.trial, given), descriptives)


def gather_trial(trial: Trial, labels: object) -> Labels:
    """For a figure that needs no estimate."""
    return resolve_labels(describe_trial([trial]), check_labels(labels))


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
