"""``trunccomp analyze``: analyse a trial from a file."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import trunccomp as tc
from trunccomp._base.seeds import fresh_seed
from trunccomp._base.wording import printable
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
        # A short form that works today could become ambiguous when a flag is added.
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
    named = [
        arguments.observed,
        arguments.died,
        arguments.by,
        arguments.imputations,
        arguments.cluster,
    ]
    with read_data(arguments, [*named, *(arguments.strata or ())]) as (data, selection):
        _analyze(data, selection, arguments)


def _analyze(data: Any, selection: list[str], arguments: argparse.Namespace) -> None:
    result = _fit(data, arguments)

    seed = fresh_seed() if arguments.seed is None else arguments.seed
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

    record: dict[str, Any] = summary.to_dict() | ({"selection": selection} if selection else {})
    blocks = ["\n".join(map(printable, selection)), str(summary)]
    if isinstance(result, Mapping):
        for title, fit in result.items():
            more = _add_extras(fit, record["fits"][str(title)], arguments, seed)
            blocks += [f"For {printable(str(title))}:\n{block}" for block in more]
    else:
        blocks += _add_extras(result, record, arguments, seed)
    text = strict_json(record) if arguments.json else "\n\n".join(filter(None, blocks))
    if shown and arguments.calibrate is None and (arguments.table or arguments.plot):
        report(
            "warning: A table or a figure shows the chi-squared p-value, which goes with its "
            "intervals, and not the permutation test's. Use --calibrate to mend both."
        )
    deliver(text, result, arguments, arguments.level, selection)


def _fit(data: Any, arguments: argparse.Namespace) -> _Result:
    names = ("atom", "method", "control", "treated", "observed", "died", "lost", "cluster")
    options = {name: getattr(arguments, name) for name in names}
    options["nan_policy"] = "omit" if arguments.drop_missing else "raise"
    if arguments.all_arms:
        return tc.fit_arms(arguments.formula, data, **options)
    if arguments.by is not None:
        return tc.fit_subgroups(arguments.formula, data, arguments.by, **options)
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
