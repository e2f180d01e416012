"""``trunccomp analyze``: analyse a trial from a file."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import trunccomp as tc
from trunccomp._base.execution.seeds import fresh_seed
from trunccomp._base.labels import check_labels
from trunccomp._base.text.wording import printable
from trunccomp._cli import flags
from trunccomp._cli.messages import report
from trunccomp._cli.outputs import add_output_flags, check_outputs, deliver, strict_json
from trunccomp._cli.reading import add_file_flags, read_data

_Result = tc.Fit | tc.PooledFit | tc.ArmFits | tc.SubgroupFits


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "analyze",
        help="analyse a trial from a file",
        description="Test for a treatment effect on the odds of being observed and on the mean "
        "among the observed, and estimate both.",
        epilog='example: trunccomp analyze trial.csv "days ~ arm + age" --calibrate',
        # Abbreviated flags are refused, as one that works today could become ambiguous when a flag
        # is added.
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="delimited text, Excel, SAS, SPSS, Stata or R data; - reads standard input",
    )
    parser.add_argument(
        "formula",
        metavar="FORMULA",
        help='in quotes, the outcome, the arm and any covariates: "days ~ arm + age + C(site)"',
    )
    add_file_flags(parser.add_argument_group("the file"))
    flags.add_data_flags(parser.add_argument_group("the data"))
    flags.add_analysis_flags(parser.add_argument_group("the analysis"))
    flags.add_several_flags(parser.add_argument_group("several fits"))
    output = parser.add_argument_group("the report")
    output.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_output_flags(output)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    flags.check_flags(arguments)
    check_outputs(arguments, source=arguments.file)
    named = [arguments.observed, arguments.died, arguments.imputations, arguments.cluster]
    named += [*(arguments.by or ()), *(arguments.strata or ())]
    with read_data(arguments, named) as (data, selection):
        check_labels(dict(arguments.label), [*data, arguments.formula.partition("~")[0].strip()])
        _analyze(data, selection, arguments)


def _analyze(data: Any, selection: list[str], arguments: argparse.Namespace) -> None:
    seed = fresh_seed() if arguments.seed is None else arguments.seed
    by = list(dict.fromkeys(arguments.by or [None]))
    # Several subgroup analyses come below the overall result.
    analyses = [_one_analysis(data, name, arguments, seed) for name in [None] * (len(by) > 1) + by]
    (result, record, blocks), *others = analyses
    shown: Any = result
    if others:
        record["subgroups"] = [own for _, own, _ in others]
        blocks += [block for _, _, own in others for block in own]
        names = {**data.attrs.get("labels", {}), **dict(arguments.label)}
        shown = {"Overall": result}
        for name, (groups, own, _) in zip(by, others, strict=True):
            title = names.get(own["by"], own["by"])
            shown[f"{title} ({name})" if title in shown else title] = groups
    record |= {"selection": selection} if selection else {}
    blocks.insert(0, "\n".join(map(printable, selection)))
    text = strict_json(record) if arguments.json else "\n\n".join(filter(None, blocks))
    is_plain = arguments.calibrate is None and arguments.cluster is None
    if arguments.permutations and is_plain and (arguments.table or arguments.plot):
        report(
            "warning: A table or a figure shows the chi-squared p-value, which goes with its "
            "intervals, and not the permutation test's. Use --calibrate to mend both."
        )
    further = {"tests": arguments.test, "posterior": arguments.posterior, "rng": seed}
    deliver(text, shown, arguments, arguments.level, selection, **further)


def _one_analysis(
    data: Any, by: str | None, arguments: argparse.Namespace, seed: int
) -> tuple[_Result, dict[str, Any], list[str]]:
    """The result, its record for JSON, and the blocks of its text."""
    result = _fit(data, by, arguments)
    permuting = {"strata": arguments.strata, "rng": seed}
    shown = {}
    if arguments.permutations is not None and isinstance(result, tc.Fit):
        shown["permutation"] = result.permutation_test(arguments.permutations, **permuting)
    if arguments.calibrate is not None:
        if isinstance(result, tc.PooledFit):
            result = result.calibrate()
        else:
            result = result.calibrate(arguments.calibrate, **permuting)
    summary = result.summary(arguments.level, **shown)
    record, blocks = summary.to_dict(), [str(summary)]
    if isinstance(result, Mapping):
        for title, fit in result.items():
            more = _add_extras(fit, record["fits"][str(title)], arguments, seed)
            blocks += [f"For {printable(str(title))}:\n{block}" for block in more]
    else:
        blocks += _add_extras(result, record, arguments, seed)
    return result, record, blocks


def _fit(data: Any, by: str | None, arguments: argparse.Namespace) -> _Result:
    names = ("atom", "method", "control", "treated", "observed", "died", "lost", "cluster")
    options = {name: getattr(arguments, name) for name in names}
    options["nan_policy"] = "omit" if arguments.drop_missing else "raise"
    if arguments.all_arms:
        return tc.fit_arms(arguments.formula, data, **options)
    if by is not None:
        return tc.fit_subgroups(arguments.formula, data, by, **options)
    if arguments.imputations is not None:
        return tc.fit_imputations(arguments.formula, data, arguments.imputations, **options)
    return tc.fit(arguments.formula, data, **options)


def _add_extras(
    fit: tc.Fit | tc.PooledFit, record: dict[str, Any], arguments: argparse.Namespace, seed: int
) -> list[str]:
    """Add the tests and the posterior to a fit's record, and return them as text."""
    blocks = []
    if tests := [fit.test(name, null, alternative=side) for name, null, side in arguments.test]:
        record["tests"] = [asdict(test) for test in tests]
        blocks.append("\n".join(map(str, tests)))
    if arguments.posterior is not None and isinstance(fit, tc.Fit):
        posterior = fit.posterior(arguments.posterior, rng=seed)
        record["posterior"] = posterior.to_dict(arguments.level)
        blocks.append(posterior.summary(arguments.level))
    return blocks
