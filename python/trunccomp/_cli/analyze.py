"""``trunccomp analyze``: analyse a trial from a file."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
from typing import Any

from trunccomp._analysis.fitted import METHOD_NAMES, Fit
from trunccomp._analysis.one_trial import fit
from trunccomp._analysis.record import Record
from trunccomp._analysis.resampling import MAX_RESAMPLES
from trunccomp._base.checks import check_count, check_level
from trunccomp._cli.figure import add_plot_flag, check_plot, deliver
from trunccomp._cli.messages import report
from trunccomp._cli.reading import add_file_flags, read_data


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "analyze",
        help="analyse a trial from a file",
        description="Test for a treatment effect on the odds of being observed and on the mean "
        "among the observed, and estimate both.",
        epilog='example: trunccomp analyze trial.csv "days ~ arm + age" --permutations 9999',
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
    _add_data_flags(parser.add_argument_group("the data"))
    _add_analysis_flags(parser.add_argument_group("the analysis"))
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_plot_flag(parser)
    parser.set_defaults(run=_run)


def _add_data_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--atom",
        type=_atom,
        default=0.0,
        metavar="VALUE",
        help="the outcome's code for a patient who was not observed (default: 0)",
    )
    flags.add_argument("--control", metavar="LABEL", help="the control arm's label")
    flags.add_argument(
        "--observed",
        metavar="COLUMN",
        help="a column that tells who was observed, if the atom does not",
    )
    flags.add_argument(
        "--drop-missing", action="store_true", help="leave out rows with missing values"
    )
    add_file_flags(flags)


def _add_analysis_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--method",
        choices=METHOD_NAMES,
        default="splrt",
        help="splrt (the default) assumes no distribution; lrt assumes normal observed values",
    )
    flags.add_argument(
        "--level", type=float, default=0.95, help="the intervals' confidence level (default: 0.95)"
    )
    flags.add_argument(
        "--permutations", type=int, metavar="N", help="add a permutation test, of 9999 say"
    )
    flags.add_argument("--strata", metavar="COLUMN", help="permute within this column's groups")
    flags.add_argument(
        "--seed", type=int, metavar="N", help="seed the permutations (default: a new seed, shown)"
    )


def _atom(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(atom := float(text)):
            return atom
    raise argparse.ArgumentTypeError(
        f"it must be a finite number, not {text!r}. If the outcome is blank for patients who were "
        "not observed, name a column that says who was with --observed"
    )


def _run(arguments: argparse.Namespace) -> None:
    _check_flags(arguments)
    check_plot(arguments.plot, source=arguments.file)
    result = _fit_file(arguments)
    test = None
    if arguments.permutations is not None:
        test = result.permutation_test(
            arguments.permutations, strata=arguments.strata, rng=arguments.seed
        )
    summary = result.summary(arguments.level, permutation=test)
    text = _strict_json(summary.to_dict()) if arguments.json else str(summary)
    deliver(text, result, arguments.plot, arguments.level)


def _check_flags(arguments: argparse.Namespace) -> None:
    check_level(arguments.level, "--level")
    if arguments.permutations is not None:
        check_count(arguments.permutations, "--permutations", 1, MAX_RESAMPLES)
    elif arguments.strata is not None or arguments.seed is not None:
        flag = "--seed" if arguments.strata is None else "--strata"
        raise ValueError(f"{flag} applies only to the permutation test. Add --permutations 9999.")
    if arguments.seed is not None:
        check_count(arguments.seed, "--seed", 0)


def _fit_file(arguments: argparse.Namespace) -> Fit:
    data, sentences = read_data(arguments, [arguments.observed, arguments.strata])
    for sentence in sentences:
        report(sentence)
    return fit(
        arguments.formula,
        data,
        atom=arguments.atom,
        method=arguments.method,
        control=arguments.control,
        observed=arguments.observed,
        nan_policy="omit" if arguments.drop_missing else "raise",
    )


def _strict_json(record: Record) -> str:
    return json.dumps(_without_special_floats(record), indent=2, allow_nan=False)


def _without_special_floats(value: object) -> object:
    """JSON has no NaN or infinity, so they become null, "inf" and "-inf"."""
    if isinstance(value, dict):
        return {key: _without_special_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_special_floats(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
