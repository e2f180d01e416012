"""Delimited text: find the separator and split the rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import pandas as pd

from trunccomp._files import large_text
from trunccomp._files.cell_grid import to_frame
from trunccomp._files.decimal_marks import form_of
from trunccomp._files.encoding import normalise, to_utf8
from trunccomp._files.header import Row
from trunccomp._files.request import Request, TableError

SIGNATURE = b""
# If two separators fit equally well the earlier is chosen, as the later ones are more common inside
# cells.
_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2**17
_SAMPLE_LINES = 200
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_MARKUP = re.compile(r"<(\?xml|!doctype|html|table)\b|\[?\s*\{\s*\"", re.IGNORECASE)


def read(content: bytes, request: Request) -> pd.DataFrame:
    request.refuse("a text file", "sheet")
    content = to_utf8(content, request)
    sample = content[:_SAMPLE_BYTES].decode("utf-8", "ignore").lstrip("\ufeff")
    if _MARKUP.match(sample.lstrip()):
        raise TableError("this is HTML, XML or JSON, not a delimited table. Save it as CSV.")
    # Excel hides a first line such as "sep=;", so that line is not counted as a row.
    hint = _EXCEL_HINT.match(sample)
    above = max((request.header or 1) - 1, bool(hint))
    if not (separator := request.sep or (hint and hint[1])):
        lines = islice(io.StringIO(sample, newline=""), above, above + 5 * _SAMPLE_LINES)
        separator = _find_separator(normalise("".join(lines)))
    tail = content[-_SAMPLE_BYTES:].rstrip()
    quoted = tail.startswith(b'"', max(map(tail.rfind, b"\r\n")) + 1)
    rows = _rows(content, separator, above, request)
    return to_frame(
        rows, request, separator, quoted, partial(large_text.read, content, separator, request)
    )


def _find_separator(sample: str) -> str:
    # What stands in quotes says nothing about the separator.
    sample = re.sub(r'"(?<![^\s,;|]")(?:[^"]++|"")*+"', "_", sample)
    lines = list(filter(str.strip, sample.replace("\r", "\n").split("\n")))[:_SAMPLE_LINES]
    if any(re.search(r"[\t;|]|(?<!\d),|,(?!\d)", line) for line in lines):
        return max(_SEPARATORS, key=lambda each: each in sample and _score(lines, each))
    # Any commas are decimal ones. That leaves R's default, the space, or a single column.
    return " " if 2 * sum(" " in line.strip() for line in lines) > len(lines) else "\t"


def _score(lines: list[str], separator: str) -> int:
    """Count the lines that a separator splits, twice where it leaves no other in the cells."""
    others = re.compile(f"[{_SEPARATORS.replace(separator, '')}]")
    return sum(
        1 + all(form_of(cell.strip(" ")) for cell in filter(others.search, cells))
        for line in lines
        if len(cells := line.split(separator)) > 1
    )


def _rows(content: bytes, separator: str, above: int, request: Request) -> Iterator[Row]:
    """Skip the first `above` rows, which may be malformed, and split the rest into cells."""
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig", newline="")
    # The strict parser, which alone notices an unclosed quote, refuses spaces after a quote.
    padded = re.compile(rf'((?<![^{re.escape(separator)}]) *+"(?:[^"]++|"")*+") *+')
    title = csv.reader(stream, delimiter=separator)
    number, noted = 1, False

    def lines() -> Iterator[str]:
        for line_number, line in enumerate(stream, start=number):
            if not line.isascii():
                line = normalise(line)
            if separator == " ":
                line = re.sub(r"(?<! ) +(?=[\r\n]|\Z)", "", line)
            elif '" ' in line:
                opened = '"' * (line_number > number)  # A row's later lines start inside a cell.
                line = padded.sub(r"\1", opened + line)[len(opened) :]
            yield line

    parser = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for _ in islice(title, above):
            number = title.line_num + 1
        for cells in parser:
            last = title.line_num + parser.line_num
            if last > number and not noted and _swallows_rows(cells, separator):
                noted = True
                request.notes.append(
                    f"rows {number} to {last} were read as one, because a quoted cell "
                    "spans them. If they are separate patients, remove the quotation marks."
                )
            yield Row(number, cells)
            number = last + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise TableError(
                f"a cell that starts in row {number} has over {csv.field_size_limit()} "
                "characters. Close any quotation mark that is left open there, or shorten the cell."
            ) from None
        raise TableError(
            f"row {number} has a quotation mark that is not closed at the end of its cell. "
            'Close or remove it; inside a quoted cell, write it twice ("").'
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Tell whether a cell of several lines looks like rows between stray quotes."""
    return any(
        re.search("[\r\n]", cell) and cell.count(separator) >= len(cells) - 1 for cell in cells
    )
