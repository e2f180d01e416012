"""Large text files through pandas' compiled parser, in pieces on several threads.

pandas pads a short row and forgives a stray quote, so it gets only text that is seen to be regular.
Anything else is left to `delimited`, which goes row by row and names the fault. Columns come back
as they are spelled, to be judged as in any small file. That is slow for measurements and
identifiers, which have many distinct cells, so pandas' values stand for them where they are plain.
"""

from __future__ import annotations

import io
import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._files.cells import CellTexts, Rows, Values
from trunccomp._files.columns import LARGEST_EXACT, MOST_CODES
from trunccomp._files.decimal_marks import SURE_FORMS, Convention, forms_of
from trunccomp._files.encoding import clean
from trunccomp._files.request import Request

# The text is parsed in pieces. A piece should fit in the processor's cache, yet have columns long
# enough to repay a call of pandas.
PIECE_BYTES, COLUMN_BYTES = 2**21, 2**17
# Among 200 draws from `MOST_CODES` values, twice as many are expected to come again.
_FEW_REPEATS = 8
# A column with more distinct cells than this is parsed again in another way, which is faster than
# examining each.
_MANY_TEXTS = 2**15
# If a column's first rows have at most this many distinct cells, it holds codes or categories.
_FEW_TEXTS = 50
# Short cells are compared as integers, which needs no Python objects.
_DTYPES: dict[str, Any] = {"short": "S8", "texts": object}
_KINDS = {"integers": "i", "numbers": "if"}
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
# Before 3.1, pandas' default parser can be off in the last digit.
_EXACTLY: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}


def read(
    content: bytes, sep: str, request: Request, top: list[CellTexts]
) -> list[CellTexts] | None:
    """Read the whole columns whose first rows are `top`. Return None if the text is irregular."""
    first_row, width = top[0].rows[0], len(top)
    if width < 2 or not sep.isascii():
        return None
    start = next(islice(re.finditer(rb"\r\n?|\n", content), first_row - 2, None)).end()
    # Spreadsheets often end a file with rows of only separators.
    spare = len(tail := content[-(2**18) :]) - len(tail.rstrip(f"{sep} \r\n".encode()))
    end = content.find(b"\n", len(content) - spare) + 1 or len(content)
    size = max(width * COLUMN_BYTES, min(PIECE_BYTES, end // 4))
    cuts = {content.find(b"\n", at, end) + 1 or end for at in range(start + size, end, size)}
    pieces = [memoryview(content)[a:b] for a, b in pairwise(sorted({start, *cuts, end}))]

    mark = request.decimal or ("," if "," in Convention(top, sep).marks else ".")
    plans = {str(j): _ways(cells, sep, mark, request) for j, cells in enumerate(top)}
    done: dict[str, CellTexts] = {}
    # pandas would also match other spellings of anything that Python reads as a number, as it does
    # "1_4". Numeric codes are blanked later, as in a small file.
    missing_words = [text for text in request.missing_texts if not _is_python_number(text)]

    def parse(piece: memoryview) -> Any:
        return pd.read_csv(
            io.BytesIO(piece),
            sep=sep,
            decimal=mark,
            names=list(map(str, range(width))),  # pandas 2 mixes up columns named by numbers.
            usecols=list(ways),
            dtype={j: _DTYPES[way] for j, way in ways.items() if way in _DTYPES},
            na_values={j: missing_words for j in ways if ways[j] in _KINDS},
            keep_default_na=False,
            low_memory=False,
            **_EXACTLY,
        )

    def column(j: str) -> CellTexts | None:
        parts, way = [frame[j] for frame in frames], ways[j]
        if way in _DTYPES:
            return _spelled(np.concatenate([part.to_numpy(_DTYPES[way]) for part in parts]), rows)
        values = _numbers(parts, _KINDS[way]) if way in _KINDS else _labels(parts, request)
        return None if values is None else replace(top[int(j)], rows=rows, parsed=values)

    with ThreadPoolExecutor(resolve_workers(None)) as pool:
        each: Any = pool.map if len(pieces) > 1 else map
        filled = list(each(partial(_core.filled_lines, sep, width), pieces))
        if any(lines is None for lines in filled):
            return None
        rows = first_row + np.flatnonzero(np.concatenate(filled))
        while ways := {j: plan.pop(0) for j, plan in plans.items() if j not in done}:
            frames = list(each(parse, pieces))
            if sum(map(len, frames)) != len(rows):
                return None
            done |= {j: cells for j, cells in zip(ways, each(column, ways), strict=True) if cells}
    columns = [done[str(j)] for j in range(width)]
    return None if _has_blank_row(columns) else columns


def _ways(top: CellTexts, sep: str, mark: str, request: Request) -> list[str]:
    """List the ways to read a column, quickest first, from its first rows. The last never fails."""
    texts = top.without(request.missing_texts).texts
    forms = set(forms_of(texts))
    short = ["short"] if len(max(top.texts, key=len).encode()) < 8 else []
    if None in forms:
        may_be_numbers = len(forms) > 1 or top.name in request.outcomes or request.keep
        is_plain = len(texts) > _FEW_TEXTS and top.name and not may_be_numbers
        return ["labels", "texts"] if is_plain else [*short, "texts"]
    if sum(form is not None for form in forms_of(list(request.missing_texts))) > len(
        request.missing_codes
    ):
        return [*short, "texts"]  # A numeral such as "5." means missing only as it is spelled.
    # Unless the mark is sure, 1.234 may be a thousand. Row names such as NA are no numbers.
    is_sure = forms & SURE_FORMS[mark] or request.decimal or (sep, mark) == (",", ".")
    numbers = "numbers" if is_sure and top.name else "integers"
    repeats = np.count_nonzero(np.bincount(top.codes) > 1)
    is_varied = repeats < _FEW_REPEATS and len(texts) > _FEW_TEXTS
    return [numbers, "texts"] if is_varied else [*short, numbers, "texts"]


def _is_python_number(text: str) -> bool:
    try:
        return not math.isnan(float(text))
    except ValueError:
        return False


def _spelled(cells: NDArray[Any], rows: Rows) -> CellTexts | None:
    """Read a column as text.

    Return None if it was parsed as short cells, and too many are distinct or one may have been cut
    off.
    """
    texts: Any
    codes, texts = pd.factorize(cells if cells.dtype == object else cells.view(np.uint64))
    if cells.dtype != object:
        if len(texts) > _MANY_TEXTS or texts.view(np.uint8)[7::8].any():
            return None
        texts = map(bytes.decode, texts.view(cells.dtype).tolist())
    distinct = CellTexts.of(list(map(clean, texts)), rows)
    return replace(distinct, codes=distinct.codes.take(codes))


def _numbers(parts: list[pd.Series[Any]], kinds: str) -> Values | None:
    """Read a column as numbers.

    Return None for a word, a huge number, or so few distinct numbers that they may be codes, such
    as 1.1 and 1.10.
    """
    if any(part.dtype.kind not in kinds for part in parts):
        return None
    values: NDArray[Any] = np.concatenate([part.to_numpy() for part in parts])
    are_few = (len(pd.unique(some)) <= MOST_CODES + 1 for some in (values[:2000], values))
    return None if all(are_few) or (np.abs(values) > LARGEST_EXACT).any() else values


def _labels(parts: list[pd.Series[Any]], request: Request) -> Values | None:
    """Read a column as labels.

    Return None for numbers, a formula's error or an invisible character.
    """
    if not all(map(pd.api.types.is_string_dtype, parts)):
        return None
    column: Any = pd.concat(parts, ignore_index=True).str.strip()
    is_ascii = column.str.isascii() if _PANDAS >= (3, 0) else column.map(str.isascii)
    if column.str.startswith("#").any() or any(clean(text) != text for text in column[~is_ascii]):
        return None
    labels: Values = column.mask(column.isin(request.missing_texts)).array
    return labels


def _has_blank_row(columns: list[CellTexts]) -> bool:
    """Whether a row holds only separators.

    It is no patient, and would turn whole numbers into floats.
    """
    blank: Any = True
    for cells in columns:
        is_text = cells.parsed is None
        blank &= cells.codes == [*cells.texts, ""].index("") if is_text else pd.isna(cells.parsed)
        if not blank.any():
            return False
    return True
