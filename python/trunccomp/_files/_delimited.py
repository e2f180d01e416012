"""Delimited text: find the separator and split the rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

import pandas as pd

from ._encoding import decode
from ._grid import to_frame
from ._header import Row
from ._numbers import is_number
from ._request import Request, TableError

# A tie goes to the earlier: the later ones are more common inside cells.
_SEPARATORS = "\t;|, "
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
        lines = re.split("[\r\n]+", text[:_SAMPLE_CHARACTERS])[:_SAMPLE_LINES]
        separator = max(_SEPARATORS, key=lambda separator: _score(lines, separator))
    last_line = re.split("[\r\n]", text[-_SAMPLE_CHARACTERS:].rstrip())[-1]
    rows = _rows(text, separator, request)
    del text
    return to_frame(rows, request, separator=separator, quoted=last_line.startswith('"'))


def _score(lines: list[str], separator: str) -> int:
    """Count the lines that a separator splits, twice where it leaves no other in the cells."""
    others = re.compile("[" + _SEPARATORS.replace(separator, "").strip(" ") + '"]')
    score = 0
    for line in lines:
        # What stands in quotes says nothing about the separator.
        cells = re.sub('"[^"]*"', "_", line).strip(" ").split(separator)
        if len(cells) < 2:
            continue
        clean = all(is_number(cell.strip()) or not others.search(cell) for cell in cells)
        if separator == " ":
            # Titles and labels have spaces too, but seldom a number between them.
            score += 2 * (clean and any(is_number(cell) or cell == "_" for cell in cells))
        else:
            # A number and then a space is a row that spaces separate, cut at a decimal comma.
            spaced = separator == "," and any(re.search(r"[\d_] +-?\d+$", c) for c in cells)
            score += 1 + (clean and not spaced)
    return score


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
    """Tell whether a cell of several lines has separators enough to be rows between stray quotes."""
    return any(
        re.search("[\r\n]", cell) and cell.count(separator) >= len(cells) - 1 for cell in cells
    )
