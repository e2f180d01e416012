"""Delimited text: find the separator and split the rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

import pandas as pd

from trunccomp._files.encoding import decode
from trunccomp._files.grid import to_frame
from trunccomp._files.header import Row
from trunccomp._files.numbers import is_number
from trunccomp._files.request import Request, TableError

# A tie goes to the earlier: the later ones are more common inside cells.
_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 2**17
_SAMPLE_LINES = 200
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table)\b|\[?\s*\{\s*\")", re.IGNORECASE)


def read(content: bytes, request: Request) -> pd.DataFrame:
    request.refuse_sheet("a text file")
    text = decode(content, request)
    if _MARKUP.match(text[:_SAMPLE_CHARACTERS].lstrip()):
        raise TableError("this is HTML, XML or JSON, not a delimited table. Save it as CSV.")
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    else:
        separator = _find_separator(text[:_SAMPLE_CHARACTERS])
    last_line = re.split("[\r\n]", text[-_SAMPLE_CHARACTERS:].rstrip())[-1]
    rows = _rows(text, separator, request)
    del text
    return to_frame(rows, request, separator=separator, quoted=last_line.startswith('"'))


def _find_separator(sample: str) -> str:
    # What stands in quotes says nothing about the separator.
    sample = re.sub(r'(?<![^\s,;|])"(?:[^"]++|"")*+"', "_", sample)
    lines = [line for line in re.split("[\r\n]+", sample) if line.strip()][:_SAMPLE_LINES]
    if any(re.search(r"[\t;|]|(?<!\d),|,(?!\d)", line) for line in lines):
        return max(_SEPARATORS, key=lambda separator: _score(lines, separator))
    # Any commas are decimal ones. That leaves R's default, the space, or a single column.
    return " " if 2 * sum(" " in line.strip() for line in lines) > len(lines) else "\t"


def _score(lines: list[str], separator: str) -> int:
    """Count the lines that a separator splits, twice where it leaves no other in the cells."""
    others = re.compile(f"[{_SEPARATORS.replace(separator, '')}]")
    return sum(
        1 + all(not others.search(cell) or is_number(cell.strip(" ")) for cell in cells)
        for line in lines
        if len(cells := line.split(separator)) > 1
    )


def _rows(text: str, separator: str, request: Request) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?<! ) +(?=[\r\n]|\Z)", "", text)
    elif '" ' in text:
        # The strict parser, which alone notices an unclosed quote, refuses spaces after a quote.
        ends = re.escape(separator) + r"\r\n"
        text = re.sub(rf'((?<![^{ends}]) *+"(?:[^"]++|"")*+") *+', r"\1", text)
    stream = io.TextIOWrapper(
        io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline=""
    )
    del text
    parser = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    number, noted = 1, False
    try:
        for cells in parser:
            if parser.line_num > number and not noted and _swallows_rows(cells, separator):
                noted = True
                request.notes.append(
                    f"rows {number} to {parser.line_num} were read as one, because a quoted cell "
                    "spans them. If they are separate patients, remove the quotation marks."
                )
            yield Row(number, cells)
            number = parser.line_num + 1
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
