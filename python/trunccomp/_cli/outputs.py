"""What the commands that analyse a trial put out: JSON, the figure and the table."""

from __future__ import annotations

import argparse
import contextlib
import functools
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import trunccomp as tc
from trunccomp._base.checks import check_count
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.labels import KEYS


def add_output_flags(flags: argparse._ArgumentGroup) -> None:
    for flag, what in (
        ("--plot", "the figure as PNG, TIFF, EPS, SVG or PDF"),
        ("--table", "a journal's table as .docx, .tex, .html, .md or .csv"),
    ):
        flags.add_argument(
            flag, action="append", default=[], metavar="FILE", help=f"write {what}; may be repeated"
        )
    flags.add_argument(
        "--contrast",
        action="append",
        choices=CONTRASTS,
        metavar="NAME",
        help=f"show this in the figure and table: {', '.join(CONTRASTS)}; may be repeated",
    )
    flags.add_argument(
        "--digits",
        type=int,
        metavar="N",
        help="the table's decimals (default: as the intervals warrant)",
    )
    flags.add_argument(
        "--label",
        action="append",
        default=[],
        type=_label,
        metavar="KEY=TEXT",
        help=f"the trial's own words in the figure and table, for {', '.join(KEYS)}, a column, "
        "or COLUMN:VALUE",
    )


def _label(text: str) -> tuple[str, str]:
    key, equals, words = (part.strip() for part in text.partition("="))
    if not (equals and words):
        raise argparse.ArgumentTypeError(
            f'write a key and its words, as in "atom=Died", not {text!r}'
        )
    return key, words


def check_outputs(arguments: argparse.Namespace, source: str | None = None) -> None:
    """Refuse, before any long work, a file that cannot be written or would replace the data."""
    for flag in ("label", "contrast"):
        if getattr(arguments, flag) and not (arguments.plot or arguments.table):
            raise ValueError(
                f"--{flag} applies only to the figure and the table. Add --plot or --table."
            )
    if arguments.digits is not None:
        check_count(arguments.digits, "--digits", 0, 15)
        if not arguments.table:
            raise ValueError("--digits applies only to the table. Add --table.")
    for flag, paths, check in (
        ("--plot", arguments.plot, tc.plot.check_path),
        ("--table", arguments.table, tc.Table.check_path),
    ):
        for path in paths:
            if source is not None and _is_source(path, source):
                raise ValueError(f"{flag} {path!r} would overwrite the data. Choose another name.")
            check(path)


def _is_source(path: str, source: str) -> bool:
    try:
        data = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        return os.path.samestat(Path(path).stat(), data)
    except (OSError, AttributeError, RuntimeError):
        # One of the two is not there, so they are not one file.
        return False


def deliver(
    text: str,
    result: Any,
    arguments: argparse.Namespace,
    level: float,
    selection: Sequence[str] = (),
    **for_table: Any,
) -> None:
    """Print the text and write the files, so that none is lost if another fails."""
    options: dict[str, Any] = {
        "confidence_level": level,
        "labels": dict(arguments.label),
        "notes": selection,
        "contrasts": arguments.contrast and list(dict.fromkeys(arguments.contrast)),
    }
    figure = functools.cache(lambda: tc.plot.overview(result, **options))
    table = functools.cache(
        lambda: tc.table(result, digits=arguments.digits, **options, **for_table)
    )
    # An ExitStack finishes its steps in reverse order.
    with contextlib.ExitStack() as steps:
        steps.callback(print, text)
        for path in arguments.plot:
            steps.callback(lambda path: tc.plot.save(figure(), path), path)
        for path in arguments.table:
            steps.callback(lambda path: table().save(path), path)


def strict_json(record: dict[str, Any]) -> str:
    """Write NaN and infinities, which JSON lacks, as null, "inf" and "-inf"."""
    spellings = {"NaN": None, "Infinity": "inf", "-Infinity": "-inf"}
    return json.dumps(json.loads(json.dumps(record), parse_constant=spellings.get), indent=2)
