"""The summary's page for several arms, or for subgroups."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.number_format import format_number, format_pvalue
from trunccomp._base.wording import joined, merged
from trunccomp._report import page
from trunccomp._report.grid import Grid
from trunccomp._report.page import SHOWN, Page, Record


def lay_out_arms(record: Record) -> Page:
    fits = record["fits"]
    first = next(iter(fits.values()))
    control = first["arms"]["control"]
    arms = [(f"{control['label']} (control)", control, first)]
    arms += [(label, fit["arms"]["treated"], fit) for label, fit in fits.items()]
    holm = [
        _with_sign(page.joint_pvalue(fit)[0], _short(record["adjusted_pvalues"][label]))
        for label, fit in fits.items()
    ]
    tests = _joint_tests(fits)
    tests = Grid(
        (*tests.header, "Holm's p"),
        [(*row, adjusted) for row, adjusted in zip(tests.rows, holm, strict=True)],
        (*tests.numeric, True),
    )
    # Each fit leaves out the other arms, but the whole leaves out none.
    own_rows = {label: fit | {"other_arm_rows": 0} for label, fit in fits.items()}
    return Page(
        title=f"{page.title(first)}: each arm against the control",
        setting=[*_gather(fits, page.setting), *_gather(own_rows, page.left_out)],
        tables=[page.arms_grid(first["arm_name"], arms), *_contrasts(fits), tests],
        tests=[
            "Holm's method adjusts the joint p-values. The intervals are not adjusted.",
            *_gather(fits, page.calibration_lines),
        ],
        sections={"Notes": record["notes"], "Advice": record["advice"]},
    )


def lay_out_subgroups(record: Record) -> Page:
    fits, by = record["fits"], record["by"]
    first = next(iter(fits.values()))
    arms = [
        (f"{level}: {role}", arm, fit)
        for level, fit in fits.items()
        for role, arm in fit["arms"].items()
    ]
    control, treated = (arm["label"] for arm in first["arms"].values())
    setting = [
        f"Subgroups by: {by}",
        f"Control and treated: {first['arm_name']} = {control} and {treated}",
        *_gather(fits, page.setting),
        *_gather(fits, page.left_out),
    ]
    if rows := record["rows_without_subgroup"]:
        setting.append(f"Rows with no subgroup: {rows:,}")
    tests = record["heterogeneity"]
    heterogeneity: list[tuple[str, ...]] = [
        (label, format_number(test["statistic"]), str(test["df"]), _pvalue(test))
        for label, test in [
            ("Both parts together", tests["joint"]),
            *((CONTRASTS[name].label(), tests[name]) for name in SHOWN),
        ]
    ]
    header = ("Heterogeneity between subgroups", "Statistic", "df", "p")
    return Page(
        title=f"{page.title(first)}, in subgroups",
        setting=setting,
        tables=[
            page.arms_grid(by, arms),
            *_contrasts(fits),
            _joint_tests(fits),
            Grid(header, heterogeneity, (False, True, True, True)),
        ],
        tests=[
            "Only the tests of heterogeneity tell whether the subgroups' effects differ.",
            *_gather(fits, page.calibration_lines),
        ],
        sections={
            "Not estimable": [
                *(f"{level}: {why}" for level, why in record["not_estimable"].items()),
                *(f"{level}: {why}" for level, fit in fits.items() for why in _gaps(fit)),
            ],
            "Notes": record["notes"],
            "Advice": record["advice"],
        },
    )


def _gaps(fit: Record) -> list[str]:
    lacking = [name for name in SHOWN if math.isnan(fit["intervals"][name][0])]
    return [f"{joined(lacking)}, for the reason in the notes."] if lacking else []


def _gather(fits: dict[str, Record], lines: Callable[[Record], Iterable[str]]) -> list[str]:
    return merged({title: lines(fit) for title, fit in fits.items()})


def _contrasts(fits: dict[str, Record]) -> list[Grid]:
    header = page.numbers_header(next(iter(fits.values())))
    return [
        Grid(
            (CONTRASTS[name].label(), *header),
            [(title, *page.numbers(fit, name)) for title, fit in fits.items()],
            (False, True, True, True),
        )
        for name in SHOWN
    ]


def _joint_tests(fits: dict[str, Record]) -> Grid:
    rows: list[tuple[str, ...]] = [
        (
            title,
            format_number(fit["statistic"]),
            str(fit["df"]),
            _with_sign(*page.joint_pvalue(fit)),
        )
        for title, fit in fits.items()
    ]
    return Grid(("Joint test", "W", "df", "p"), rows, (False, True, True, True))


def _with_sign(sign: str, number: str) -> str:
    return number if sign == "=" else f"{sign} {number}"


def _short(pvalue: float) -> str:
    return f"{pvalue:.4g}".replace("nan", "NaN")


def _pvalue(test: Record) -> str:
    return format_pvalue(test["pvalue"], test["log_pvalue"])
