"""``trunccomp example``: analyse the simulated example trial."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import trunccomp as tc
from trunccomp._base.file_output import atomic_write
from trunccomp._base.labels import check_labels
from trunccomp._cli.outputs import add_output_flags, check_outputs, deliver

_LEVEL = 0.95


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "example",
        help="analyse a simulated trial",
        description="Analyse a simulated trial of 25 patients an arm, in which fewer of the "
        "treated are observed but those who are have higher values.",
        allow_abbrev=False,
    )
    output = parser.add_argument_group("files to write")
    output.add_argument("--csv", metavar="FILE", help="write the data, to try 'analyze' on")
    add_output_flags(output)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    data = tc.example_data()
    check_labels(dict(arguments.label), list(map(str, data)))
    if arguments.csv is not None:
        _write_new(arguments.csv, data.to_csv(index=False, lineterminator="\n").encode())
        check_outputs(arguments, source=arguments.csv)
    result = tc.fit("Y ~ R", data)
    deliver(str(result.summary(_LEVEL)), result, arguments, _LEVEL)


def _write_new(path: str, content: bytes) -> None:
    # A file that holds anything else is not replaced, as trial.csv may well be a real trial.
    if Path(path).is_file() and Path(path).read_bytes() not in (content, b""):
        raise FileExistsError(f"--csv {path!r} would overwrite other data. Choose another name.")
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)
