"""From the command line's file and flags to a frame."""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import trunccomp as tc
from trunccomp._base.checks import find_column
from trunccomp._base.text.wording import counted, fold, listing, numbered, quote

if TYPE_CHECKING:
    import pandas as pd

_LOGICAL = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0"), False),
}


def add_file_flags(flags: argparse._ArgumentGroup) -> None:
    flags.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    flags.add_argument("--encoding", metavar="NAME", help="the file's encoding, such as cp1252")
    flags.add_argument("--sep", metavar="C", help="the character between cells, or 'tab'")
    flags.add_argument("--decimal", metavar="C", help="the decimal mark: '.' or ','")
    flags.add_argument(
        "--header", type=int, metavar="ROW", help="the row of the columns' names, counted from 1"
    )
    flags.add_argument(
        "--missing",
        action="append",
        metavar="TEXT",
        help="a text or code that means missing, besides a blank; may be repeated "
        "(default: NA, N/A, NaN, . and the like)",
    )
    flags.add_argument(
        "--keep",
        action="append",
        type=_condition,
        metavar="COLUMN=VALUE",
        help="analyse only these rows, such as one visit; may be repeated, and the same column "
        "twice means either value",
    )


@contextmanager
def read_data(
    arguments: argparse.Namespace, columns: Iterable[str | None] = ()
) -> Iterator[tuple[pd.DataFrame, list[str]]]:
    """The rows to analyse, and sentences for the report. Other flags name the `columns`.

    Within the block, messages count the file's rows, and not only those that are kept.
    """
    conditions: list[tuple[str, str]] = arguments.keep or []
    sentences: list[str] = []
    positions = None

    def keep(whole: pd.DataFrame) -> NDArray[np.bool_]:
        nonlocal positions
        kept, described = _select(whole, conditions)
        positions = np.flatnonzero(kept)
        sentences.append(f"Kept {kept.sum():,} of {counted(len(kept), 'row')}, where {described}.")
        return kept

    data = tc.read_table(
        arguments.file,
        sheet=arguments.sheet,
        encoding=arguments.encoding,
        sep=arguments.sep,
        decimal=arguments.decimal,
        header=arguments.header,
        missing=arguments.missing,
        formula=arguments.formula,
        columns=[*filter(None, columns), *(name for name, _ in conditions)],
        keep=keep if conditions else None,
    )
    with numbered(positions):
        yield data, sentences


def _select(data: pd.DataFrame, conditions: list[tuple[str, str]]) -> tuple[NDArray[np.bool_], str]:
    wanted: dict[str, list[str]] = {}
    for name, value in conditions:
        wanted.setdefault(find_column(name, list(data.columns)), []).append(value)
    kept = np.ones(len(data), dtype=bool)
    for name, values in wanted.items():
        codes = data.attrs.get("codes", {}).get(name, {})
        kept &= _matches(data[name], values, codes)
    described = " and ".join(
        f"{quote(name)} is {' or '.join(quote(value) if value else 'missing' for value in values)}"
        for name, values in wanted.items()
    )
    if not kept.any():
        raise ValueError(f"There is no row where {described}. Leave out one --keep.")
    return kept, described


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    name = name.strip().strip("`")
    if not (name and equals) or name.endswith(("!", "<", ">")):
        raise argparse.ArgumentTypeError(
            f"it must be COLUMN=VALUE, such as visit=3, not {quote(text)}"
        )
    return name, value.removeprefix("=").strip()


def _matches(
    column: pd.Series[Any], texts: list[str], codes: Mapping[str, Any]
) -> NDArray[np.bool_]:
    """Find the rows that hold a typed value, label or code. An empty text matches missing cells."""
    positions, distinct = column.factorize()
    values = list(np.asarray(distinct))
    labels = {code: label for label, code in codes.items()}
    shown = [labels.get(value, value) for value in values]
    chosen, similar = set(), set()
    for text in texts:
        meant = {
            i
            for i, value in enumerate(values)
            if any(_is_meant(text, alias) for alias in (value, labels.get(value), codes.get(value)))
        }
        # An exact spelling comes first, so that "Aa" does not take "AA" too.
        found = ({i for i in meant if text == shown[i]} or meant) if text else {-1} & {*positions}
        if not found:
            raise ValueError(
                f"--keep finds no row where {quote(column.name)} is "
                f"{quote(text) if text else 'missing'}. "
                f"The column holds {listing(shown) or 'no values'}."
            )
        chosen |= found
        similar |= meant
    if others := sorted(similar - chosen):
        warnings.warn(
            f"--keep leaves out the rows where {quote(column.name)} is spelled "
            f"{listing(shown[i] for i in others)}. To keep them too, give a --keep for each.",
            stacklevel=1,
        )
    return np.isin(positions, list(chosen))


def _is_meant(text: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return _LOGICAL.get(fold(text)) == bool(value)
    try:
        if isinstance(value, np.datetime64):
            return bool(np.datetime64(text) == value)
        number = re.sub(r",(?!\d{3}$)", ".", text)  # 1,000 could be either, and matches neither.
        if isinstance(value, float | np.floating):
            # The number is compared in the column's own precision, as Stata's float 0.1 is not
            # Python's.
            return bool(value == type(value)(number))
        if isinstance(value, int | np.integer):
            return Decimal(number) == int(value)
        if isinstance(value, str) and re.fullmatch(r"\d+(\.0+)?", value):
            return Decimal(number) == Decimal(value)  # Such as visit 3.0, beside "Unscheduled".
    except (ValueError, ArithmeticError):
        return False
    return value is not None and fold(str(value)) == fold(text)
