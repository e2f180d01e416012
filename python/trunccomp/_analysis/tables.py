"""`table`: from any kind of result to the sections of a journal's table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from trunccomp._analysis.arms import ArmFits
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.pooled import PooledFit
from trunccomp._analysis.record import Record
from trunccomp._analysis.subgroups import SubgroupFits
from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import CONTRASTS, ContrastName, check_contrasts
from trunccomp._base.labels import check_labels, in_sentence, resolve_labels
from trunccomp._base.number_format import NOT_ESTIMABLE, journal_pvalue, reportable
from trunccomp._base.status import Status, one_warning
from trunccomp._base.wording import counted, quote
from trunccomp._data.trial import Trial
from trunccomp._report.journal import Analysis, Section, lay_out_table
from trunccomp._report.page import is_bound
from trunccomp._report.table import Table

_Result: TypeAlias = Fit | PooledFit | ArmFits | SubgroupFits

_DEFAULT_CONTRASTS = ("mean_diff", "atom_risk_diff", "odds_ratio", "combined_diff")
_MOST_DIGITS = 15


def table(
    fits: _Result | Mapping[Any, _Result],
    *,
    confidence_level: float = 0.95,
    contrasts: Sequence[ContrastName] | None = None,
    labels: Mapping[str, str] | None = None,
    digits: int | None = None,
) -> Table:
    """Make the table of results that medical journals print.

    Parameters
    ----------
    fits : Fit, PooledFit, ArmFits, SubgroupFits, or a mapping from titles to those
    confidence_level : float
    contrasts : list of str, optional
        By default ``mean_diff``, ``atom_risk_diff``, ``odds_ratio`` and ``combined_diff``.
    labels : dict, optional
        The trial's own words for any of ``outcome``, ``atom``, ``observed``, ``control`` and
        ``treated``.
    digits : int, optional
        The decimals of the means, medians and contrasts. The default gives half of an interval's
        width two significant digits.

    Returns
    -------
    Table

    Examples
    --------
    >>> import trunccomp as tc
    >>> frame = tc.table(tc.fit("Y ~ R", tc.example_data()), labels={"atom": "Died"}).to_frame()
    >>> frame.iloc[6].tolist()
    ['Mean difference among survivors', '', '', '1.60 (0.90 to 2.36)']
    """
    names = check_contrasts(contrasts, _DEFAULT_CONTRASTS)
    request = _Request(check_level(confidence_level), names, check_labels(labels))
    decimals = None if digits is None else check_count(digits, "digits", 0, _MOST_DIGITS)
    with one_warning():
        sections = list(request.sections("", fits))
    outcomes = {section.analysis.labels.outcome for section in sections if section.analysis}
    if not outcomes:
        raise ValueError("fits is empty, so there is nothing to put in a table.")
    corner = outcomes.pop() if len(outcomes) == 1 else "Outcome"
    return Table(*lay_out_table(corner, sections, names, decimals))


@dataclass(frozen=True)
class _Request:
    level: float
    contrasts: list[str]
    labels: dict[str, str]

    def sections(self, title: str, result: object) -> Iterator[Section]:
        if isinstance(result, Fit | PooledFit):
            yield Section(title, self._analysis(result))
        elif isinstance(result, ArmFits):
            yield from self._arms(title, result)
        elif isinstance(result, SubgroupFits):
            yield from self._subgroups(title, result)
        elif isinstance(result, Mapping):
            for own, item in result.items():
                yield from self.sections(_under(title, str(own)), item)
        else:
            raise TypeError(
                f"fits must be a fit, or a dict from titles to fits, not {type(result).__name__}."
            )

    def _analysis(self, fit: Fit | PooledFit) -> Analysis:
        record = fit.summary(self.level).to_dict()
        trials = [each.trial for each in (fit.fits if isinstance(fit, PooledFit) else [fit])]
        known = Status.MISSING not in fit.status
        spreads = {
            role: {who: _spread(trials, role, who, known) for who in ("observed", "all")}
            for role in record["arms"]
        }
        return Analysis(record, resolve_labels(record, self.labels), spreads)

    def _arms(self, title: str, arms: ArmFits) -> Iterator[Section]:
        if "treated" in self.labels and len(arms) > 1:
            raise ValueError(
                f"The label {quote('treated')} would give {len(arms)} arms one name. Leave it out, "
                "and name the arms in the data."
            )
        note = f"Holm's method adjusts the P values for {counted(len(arms), 'comparison')}."
        for label, pvalue in arms.adjusted_pvalues.items():
            analysis = self._analysis(arms[label])
            shown = journal_pvalue(
                reportable(pvalue, arms[label].statistic), is_bound(analysis.record)
            )
            yield Section(
                _under(title, f"{analysis.labels.treated} vs {analysis.labels.control}"),
                analysis,
                [("Joint test, adjusted P value", shown)],
                (note, "The intervals are not adjusted for multiplicity."),
            )

    def _subgroups(self, title: str, groups: SubgroupFits) -> Iterator[Section]:
        for level in groups.levels:
            own = _under(title, f"{groups.by}: {level}")
            if why := groups.not_estimable.get(level):
                yield Section(own, None, [("Not estimable", NOT_ESTIMABLE)], (f"{own}: {why}",))
            else:
                analysis = self._analysis(groups[level])
                yield Section(own, analysis)
        tests = {analysis.labels.contrast(name): CONTRASTS[name].name for name in self.contrasts}
        rows = [
            (row, journal_pvalue(reportable(test.pvalue, test.statistic)))
            for row, name in {**tests, "Joint test": None}.items()
            for test in [groups.heterogeneity(name)]
        ]
        notes = [
            "Heterogeneity is tested against the chi-squared distribution, by the likelihood "
            "ratio or, for a contrast that has none, by Cochran's Q."
        ]
        if missing := groups.rows_without_subgroup:
            by = in_sentence(groups.by)
            notes.append(f"No value of {by} was known for {counted(missing, 'patient')}.")
        yield Section(_under(title, "P values for heterogeneity"), None, rows, tuple(notes))


def _under(title: str, own: str) -> str:
    return f"{title}: {own}" if title else own


def _spread(trials: Sequence[Trial], role: str, who: str, known: bool) -> Record:
    """One arm's mean, standard deviation and quartiles, averaged over the data sets."""
    figures = [
        _figures(trial.outcome[(trial.treated == (role == "treated")) & chosen])
        for trial in trials
        for chosen in [known & (trial.observed | (who == "all"))]
    ]
    mean, sd, *quartiles = np.mean(figures, axis=0).tolist()
    return {"mean": mean, "sd": sd, "quartiles": quartiles}


def _figures(values: NDArray[np.float64]) -> list[float]:
    if not values.size:
        return [math.nan] * 5
    # In units of the range, whose square cannot overflow or underflow.
    unit = float(np.ptp(values)) or 1.0
    sd = unit * np.std((values - values[0]) / unit, ddof=1) if values.size > 1 else math.nan
    return [values.mean(), sd, *np.quantile(values, [0.25, 0.5, 0.75])]
