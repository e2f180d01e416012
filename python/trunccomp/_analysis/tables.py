"""`table`: from any kind of result to the sections of a journal's table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from trunccomp._analysis.sections import Analyses, gather
from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import ContrastName, check_contrasts
from trunccomp._base.labels import check_labels
from trunccomp._base.number_format import NOT_ESTIMABLE, journal_pvalue, reportable
from trunccomp._base.wording import counted, quote
from trunccomp._report.journal import Block, lay_out_table
from trunccomp._report.labels import in_sentence
from trunccomp._report.records import ArmsReport, SubgroupsReport
from trunccomp._report.section import Section
from trunccomp._report.table import Table

_DEFAULT_CONTRASTS = ("mean_diff", "atom_risk_diff", "odds_ratio", "combined_diff")
_MOST_DIGITS = 15


def table(
    fits: Analyses,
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
    decimals = None if digits is None else check_count(digits, "digits", 0, _MOST_DIGITS)
    level, solved = check_level(confidence_level), [*names, "mean_diff", "combined_diff"]
    blocks: list[Block] = []
    for section in gather(fits, level, solved, labels):
        if isinstance(report := section.report, ArmsReport):
            blocks += _arms(section, report, check_labels(labels))
        elif isinstance(report, SubgroupsReport):
            blocks += _subgroups(section, report, names)
        else:
            blocks.append(Block(section.title, section.first))
    outcomes = {block.analysis.labels.outcome for block in blocks if block.analysis}
    corner = outcomes.pop() if len(outcomes) == 1 else "Outcome"
    return Table(*lay_out_table(corner, blocks, names, decimals))


def _arms(section: Section, arms: ArmsReport, labels: Mapping[str, str]) -> Iterator[Block]:
    if "treated" in labels and len(arms.fits) > 1:
        raise ValueError(
            f"The label {quote('treated')} would give {len(arms.fits)} arms one name. Leave it "
            "out, and name the arms in the data."
        )
    note = f"Holm's method adjusts the P values for {counted(len(arms.fits), 'comparison')}."
    for label, pvalue in arms.adjusted_pvalues.items():
        fit, words = arms.fits[label], section.comparisons[label].labels
        shown = journal_pvalue(reportable(pvalue, fit.statistic), fit.pvalue_is_bound)
        yield Block(
            _under(section.title, f"{words.treated} vs {words.control}"),
            section.comparisons[label],
            [("Joint test, adjusted P value", shown)],
            (note, "The intervals are not adjusted for multiplicity."),
        )


def _subgroups(section: Section, groups: SubgroupsReport, names: list[str]) -> Iterator[Block]:
    for level in groups.levels:
        own = _under(section.title, f"{groups.by}: {level}")
        if why := groups.not_estimable.get(level):
            yield Block(own, None, [("Not estimable", NOT_ESTIMABLE)], (f"{own}: {why}",))
        else:
            yield Block(own, section.comparisons[level])
    tests = {section.first.labels.contrast(name): name for name in names}
    rows = [
        (row, journal_pvalue(reportable(test.pvalue, test.statistic)))
        for row, name in {**tests, "Joint test": "joint"}.items()
        for test in [groups.heterogeneity[name]]
    ]
    notes = [
        "Heterogeneity is tested against the chi-squared distribution, by the likelihood "
        "ratio or, for a contrast that has none, by Cochran's Q."
    ]
    if missing := groups.rows_without_subgroup:
        by = in_sentence(groups.by)
        notes.append(f"No value of {by} was known for {counted(missing, 'patient')}.")
    yield Block(_under(section.title, "P values for heterogeneity"), None, rows, tuple(notes))


def _under(title: str, own: str) -> str:
    return f"{title}: {own}" if title else own
