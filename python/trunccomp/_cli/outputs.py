"""What the commands that analyse a trial put out: JSON, the figure and the table."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import trunccomp as tc
from trunccomp._base.labels import KEYS, check_labels


def add_output_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument(
        "--plot", metavar="FILE", help="write the figure as PNG, TIFF, EPS, SVG or PDF"
    )
    flags.add_argument(
        "--table", metavar="FILE", help="write a journal's table as .docx, .tex, .html, .md or .csv"
    )
    flags.add_argument(
        "--label",
        action="append",
        default=[],
        type=_label,
        metavar="KEY=TEXT",
        help=f"the trial's own words in the figure and table, for: {', '.join(KEYS)}",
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
    if check_labels(dict(arguments.label)) and arguments.plot is None and arguments.table is None:
        raise ValueError("--label applies only to the figure and the table. Add --plot or --table.")
    for flag, path, check in (
        ("--plot", arguments.plot, tc.plot.check_path),
        ("--table", arguments.table, tc.Table.check_path),
    ):
        if path is not None:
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
) -> None:
    """Print the text and write the files, so that none is lost if another fails."""
    options: dict[str, Any] = {"confidence_level": level, "labels": dict(arguments.label)}
    # These run last to first.
    with contextlib.ExitStack() as steps:
        steps.callback(print, text)
        if arguments.plot is not None:
            steps.callback(
                lambda: tc.plot.save(tc.plot.overview(result, **options), arguments.plot)
            )
        if arguments.table is not None:
            steps.callback(
                lambda: _save_table(tc.table(result, **options), selection, arguments.table)
            )


def _save_table(table: tc.Table, selection: Sequence[str], path: str) -> None:
    dataclasses.replace(table, footnote=" ".join([*selection, table.footnote])).save(path)


def strict_json(record: dict[str, Any]) -> str:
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
