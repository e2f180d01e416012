"""The summary's page for several arms, or for subgroups."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

from trunccomp._base.text.number_format import format_number, format_pvalue
from trunccomp._base.text.wording import joined, level_name, merged
from trunccomp._report.grid import Grid
from trunccomp._report.labels import resolve_labels
from trunccomp._report.records import ROLES, ArmsReport, FitReport, SubgroupsReport
from trunccomp._report.summaries import page
from trunccomp._report.summaries.page import Page, shown


def lay_out_arms(report: ArmsReport) -> Page:
    fits = report.fits
    first = next(iter(fits.values()))
    arms = [(f"{first.trial.arms['control'].label} (control)", first, "control")]
    arms += [(label, fit, "treated") for label, fit in fits.items()]
    # Each fit leaves out the other arms, but the whole leaves out none.
    counts = _gather(report, lambda fit: page.counts(fit, other_arms=False), "In each comparison")
    return Page(
        title=f"{page.title(first)}: each arm against the control",
        setting=[*_gather(report, page.setting), *counts],
        tables=[
            page.arms_grid(first.trial.arm_name, arms),
            *_contrasts(fits),
            _joint_tests(report),
        ],
        tests=[
            "Holm's method adjusts the joint p-values. The intervals are not adjusted.",
            *_gather(report, page.calibration_lines),
        ],
        sections={"Notes": report.notes, "Advice": report.advice},
    )


def lay_out_subgroups(report: SubgroupsReport) -> Page:
    fits, by = report.fits, report.by
    first = next(iter(fits.values()))
    arms = [(f"{level}: {role}", fit, role) for level, fit in fits.items() for role in ROLES]
    control, treated = (arm.label for arm in first.trial.arms.values())
    setting = [
        f"Subgroups by: {by}",
        f"Control and treated: {first.trial.arm_name} = {control} and {treated}",
        *_gather(report, page.setting),
        *_gather(report, page.counts, "In each subgroup"),
    ]
    if rows := report.rows_without_subgroup:
        setting.append(f"Rows with no subgroup: {rows:,}")
    tests = report.heterogeneity
    heterogeneity: list[tuple[str, ...]] = [
        (
            label,
            format_number(test.statistic),
            str(test.df),
            "<= " * test.pvalue_is_bound + format_pvalue(test.pvalue, test.log_pvalue),
        )
        for label, test in [
            *[("Both parts together", tests["joint"])] * first.trial.has_atom,
            *((resolve_labels(first.trial).contrast(name), tests[name]) for name in shown(first)),
        ]
    ]
    header = ("Heterogeneity between subgroups", "Statistic", "df", "p")
    return Page(
        title=f"{page.title(first)}, in subgroups",
        setting=setting,
        tables=[
            page.arms_grid(by, arms),
            *_contrasts(fits),
            _joint_tests(report),
            Grid(header, heterogeneity, (False, True, True, True)),
        ],
        tests=[
            "Only the tests of heterogeneity tell whether the subgroups' effects differ.",
            *_gather(report, page.calibration_lines),
        ],
        sections={
            "Not estimable": [
                *(f"{level}: {why}" for level, why in report.not_estimable.items()),
                *(f"{level}: {why}" for level, fit in fits.items() for why in _gaps(fit)),
            ],
            "Notes": [
                *report.notes,
                *dict.fromkeys(
                    note for name in ("joint", *shown(first)) for note in tests[name].notes
                ),
            ],
            "Advice": report.advice,
        },
    )


def _gaps(fit: FitReport) -> list[str]:
    lacking = [name for name in shown(fit) if math.isnan(fit.contrasts[name].low)]
    return [f"{joined(lacking)}, for the reason in the notes."] if lacking else []


def _gather(
    report: ArmsReport | SubgroupsReport,
    lines: Callable[[FitReport], Iterable[str]],
    each: str = "",
) -> list[str]:
    named = {}
    for key, fit in report.fits.items():
        column = report.by if isinstance(report, SubgroupsReport) else fit.trial.arm_name
        named[level_name(column, key)] = lines(fit)
    return merged(named, each)


def _contrasts(fits: Mapping[str, FitReport]) -> list[Grid]:
    first = next(iter(fits.values()))
    header = page.numbers_header(first)
    return [
        Grid(
            (resolve_labels(first.trial).contrast(name), *header),
            [(title, *page.numbers(fit, name)) for title, fit in fits.items()],
            (False, True, True, True),
        )
        for name in shown(first)
    ]


def _joint_tests(report: ArmsReport | SubgroupsReport) -> Grid:
    is_arms, rows = isinstance(report, ArmsReport), list[tuple[str, ...]]()
    for title, fit in report.fits.items():
        sign, *pvalues = page.joint_pvalue(fit)
        if isinstance(report, ArmsReport):
            pvalues.append(f"{report.adjusted_pvalues[title]:.4g}".replace("nan", "NaN"))
        signed = (f"{sign} {pvalue}".removeprefix("= ") for pvalue in pvalues)
        rows.append((title, format_number(fit.statistic), str(fit.df), *signed))
    header = ("Joint test", "W", "df", "p", *["Holm's p"] * is_arms)
    return Grid(header, rows, (False, *[True] * (len(header) - 1)))
