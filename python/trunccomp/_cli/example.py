"""``trunccomp example``: analyse the simulated example trial."""

from __future__ import annotations

import argparse
from typing import Any

from trunccomp._analysis.one_trial import fit
from trunccomp._cli.figure import add_plot_flag, check_plot, deliver
from trunccomp._data.example import example_data

_LEVEL = 0.95


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "example",
        help="analyse a simulated trial",
        description="Analyse a simulated trial of 25 patients an arm, in which fewer of the "
        "treated are observed but those who are have higher values.",
        allow_abbrev=False,
    )
    add_plot_flag(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    check_plot(arguments.plot)
    result = fit("Y ~ R", example_data())
    deliver(str(result.summary(_LEVEL)), result, arguments.plot, _LEVEL)
