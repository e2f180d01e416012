"""`table`: from any kind of result to the sections of a journal's table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from trunccomp._analysis.contrast_test import Alternative
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.sections import Analyses, gather
from trunccomp._analysis.several.pooled import PooledFit
from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import ContrastName, check_contrasts
from trunccomp._base.execution.seeds import Seed
from trunccomp._report.records import TestRecord
from trunccomp._report.tables.cells import DESCRIBED, CellWriter
from trunccomp._report.tables.footnote import Footnote
from trunccomp._report.tables.journal import lay_out_journal
from trunccomp._report.tables.long_table import lay_out_long
from trunccomp._report.tables.table import Table

_DEFAULT_CONTRASTS = ("mean_diff", "atom_risk_diff", "odds_ratio", "combined_diff")
_MOST_DIGITS = 15


def table(
    fits: Analyses,
    *,
    confidence_level: float = 0.95,
    contrasts: Sequence[ContrastName] | None = None,
    labels: Mapping[str, str] | None = None,
    digits: int | None = None,
    tests: Sequence[tuple[ContrastName, float | None, Alternative]] = (),
    posterior: int | None = None,
    rng: Seed | None = None,
    notes: Sequence[str] = (),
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
        ``treated``. A column's name labels that column, and ``"column:value"`` one of its levels.
    digits : int, optional
        The decimals of the means, medians and contrasts. The default gives half of an interval's
        width two significant digits.
    tests : list of (contrast, null, alternative), optional
        Tests of single contrasts to add, as `Fit.test` takes them.
    posterior : int, optional
        The number of draws of a posterior to add, as `Fit.posterior` makes it from `rng`.
    notes : list of str, optional
        Sentences to open the footnote, such as on how the rows were selected.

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
    decimals = None if digits is None else check_count(digits, "digits", 0, _MOST_DIGITS)
    level = check_level(confidence_level)
    if not all(isinstance(claim, tuple | list) and len(claim) == 3 for claim in tests):
        raise TypeError('tests must be a list such as [("mean_diff", -2, "greater")].')

    def further(fit: Fit | PooledFit) -> dict[str, Any]:
        made = [fit.test(name, null, alternative=side) for name, null, side in tests]
        fields: dict[str, Any] = {"tests": tuple(TestRecord(**vars(test)) for test in made)}
        if posterior is not None:
            if isinstance(fit, PooledFit):
                raise ValueError("A pool of imputations has no posterior. Leave posterior out.")
            fields["posterior"] = fit.posterior(posterior, rng=rng)._report(level)
        return fields

    sections = gather(
        fits, level, dict.fromkeys([*names, *DESCRIBED.values()]), labels, notes, further
    )
    comparisons = [item for section in sections for item in section.comparisons.values()]
    outcomes = {item.labels.outcome for item in comparisons}
    if all(not item.report.trial.has_atom for item in comparisons):
        names = [name for name in names if name.startswith("mean_")]
    layout = (
        outcomes.pop() if len(outcomes) == 1 else "Outcome",
        sections,
        names,
        CellWriter(comparisons, decimals),
    )
    footnote = Footnote(sections, names)
    journal = lay_out_journal(*layout, footnote.marks)
    long = replace(lay_out_long(*layout), note=footnote.text(journal, lettered=False))
    return Table(long, footnote.text(journal), journal)
