"""Large text files through pandas' compiled parser, in pieces on several threads.

pandas pads a short row and forgives a stray quote, so it gets only text that is seen to be regular.
Anything else is left to `delimited`, which goes row by row and names the fault.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.workers import resolve_workers
from trunccomp._files.cells import Cells, Values
from trunccomp._files.columns import MOST_CODES
from trunccomp._files.numbers import SURE_FORMS, Convention, forms_of
from trunccomp._files.request import Request

# Below this, starting pandas' parser takes longer than going row by row.
MIN_BYTES = 2**14
PIECE_BYTES = 2**21
_SAMPLE_LINES = 300
_QUOTE, _CR, _LF = b'"\r\n'
# Before 3.1, pandas' default parser can be off in the last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def read(
    content: bytes, sep: str, request: Request, first_row: int, width: int
) -> list[Cells] | None:
    """The columns from `first_row` on, or None if the text is small or irregular."""
    if len(content) < MIN_BYTES or width < 2 or not sep.isascii():
        return None
    start = next(islice(re.finditer(rb"\r\n?|\n", content), first_row - 2, None)).end()
    pieces = [memoryview(content)[a:b] for a, b in pairwise(_cuts(content, start, PIECE_BYTES))]
    samples = _sample(content, start, sep, width)
    mark = request.decimal or ("," if Convention.of(samples, sep).commas else ".")
    # pandas converts the columns with many distinct values. The others come as their distinct
    # texts, to be judged as in any small file.
    kinds = [_kind(sample.without(request.missing_texts)) for sample in samples]

    def parse(piece: memoryview) -> Any:
        # A first row of what is no number, and trims to a blank, keeps categories as they are spelled.
        guard = sep.join("\x1f" if kind else "0" for kind in kinds) + "\n"
        return pd.read_csv(
            io.BytesIO(guard.encode() + piece),
            sep=sep,
            decimal=mark,
            header=None,
            dtype={j: kind for j, kind in enumerate(kinds) if kind},
            na_values={j: [*request.missing_texts] for j, kind in enumerate(kinds) if not kind},
            keep_default_na=False,
            low_memory=False,
            **_EXACTLY,
        )[1:]

    with ThreadPoolExecutor(resolve_workers(None)) as pool:
        regular = list(pool.map(lambda piece: _filled_lines(piece, ord(sep), width), pieces))
        if not all(filled.any() for filled in regular):
            return None
        rows = first_row + np.flatnonzero(np.concatenate(regular))
        for _ in range(2):  # The second time, the columns that pandas failed on come as texts.
            frames = list(pool.map(parse, pieces))
            if sum(map(len, frames)) != len(rows):
                return None
            columns = []
            for j, sample in enumerate(samples):
                parts = [frame[j] for frame in frames]
                if kinds[j] == "category":
                    columns.append(_join(parts, rows))
                    continue
                forms = set(forms_of(sample.texts))
                sure = bool(request.decimal or forms & SURE_FORMS[mark]) or sep + mark == ",."
                sample.parsed = _labels(parts, request) if kinds[j] else _numbers(parts, sure)
                if sample.parsed is None:
                    kinds[j] = "category"
                else:
                    columns.append(sample)
            if len(columns) == width:
                break
    return None if _has_blank_row(columns, len(rows)) else columns


def _cuts(content: bytes, start: int, step: int) -> list[int]:
    """The starts of lines about `step` bytes apart, and the end."""
    cuts = [start]
    while cuts[-1] < len(content):
        cuts.append(content.find(b"\n", cuts[-1] + step) + 1 or len(content))
    return cuts


def _sample(content: bytes, start: int, sep: str, width: int) -> list[Cells]:
    """The cells of lines from all over the file, since a sorted file's top would mislead."""
    cuts = _cuts(content, start, (len(content) - start) // _SAMPLE_LINES)
    lines = [re.compile(rb"[^\r\n]*").findall(content, a, a + 2**17)[0] for a in cuts[:-1]]
    rows = [next(csv.reader([line.decode(errors="ignore")], delimiter=sep)) for line in lines]
    rows = [row for row in rows if len(row) == width]
    return [Cells.of([row[j] for row in rows], range(len(rows))) for j in range(width)]


def _kind(sample: Cells) -> str | None:
    """The type to ask pandas for: None for numbers."""
    seen = Counter(np.bincount(sample.codes[sample.codes >= 0]).tolist())
    # Chao's estimate of the column's distinct texts, from those seen once and twice.
    distinct = len(sample.texts) + seen[1] * (seen[1] - 1) / (2 * seen[2] + 2)
    forms = set(forms_of(sample.texts))
    if distinct < 2 * MOST_CODES or (None in forms and len(forms) > 1):
        return "category"
    return "str" if None in forms else None


def _filled_lines(piece: memoryview, sep: int, width: int) -> NDArray[np.bool_]:
    """Which lines are not empty. None counts unless each is one whole row, quoted by the book."""
    data = np.frombuffer(piece if piece[-1] == _LF else bytes(piece) + b"\n", np.uint8)
    at = np.flatnonzero((data == sep) | (data == _LF) | (data == _QUOTE))
    marks = data[at]
    regular = True
    if (is_quote := marks == _QUOTE).any():
        inside = np.logical_xor.accumulate(is_quote)
        quotes = at[is_quote]
        beside = np.concatenate([data[quotes[0::2] - 1], data[quotes[1::2] + 1]])
        regular = bool(np.isin(beside, [sep, _QUOTE, _CR, _LF], kind="sort").all())
        regular &= not (inside & (marks == _LF)).any()
        at, marks = at[outside := ~(inside | is_quote)], marks[outside]
    if sep == ord(" "):  # A run of spaces would be one separator.
        regular &= bool((data[at[marks == sep] + [[-1], [1]]] > sep).all())
    last_marks = np.flatnonzero(marks == _LF)
    has_cr = data[at[last_marks] - 1] == _CR
    filled = np.diff(at[last_marks], prepend=-1) > 1 + has_cr
    regular &= np.count_nonzero(data == _CR) == np.count_nonzero(has_cr)
    regular &= bool((np.diff(last_marks, prepend=-1)[filled] == width).all())
    return filled & regular


def _join(parts: list[pd.Series[Any]], rows: NDArray[np.intp]) -> Cells:
    texts = [part.cat.categories.tolist() for part in parts]
    cells = Cells.of([text for some in texts for text in some], rows)
    recodings = np.split(cells.codes, np.cumsum([len(some) for some in texts[:-1]], dtype=int))
    pairs = zip(recodings, parts, strict=True)
    cells.codes = np.concatenate([new.take(part.cat.codes.to_numpy()) for new, part in pairs])
    return cells


def _numbers(parts: list[pd.Series[Any]], mark_is_sure: bool) -> Values | None:
    """None if the column's texts could tell more: a word, an infinity, codes or a doubtful mark."""
    if any(part.dtype.kind not in "if" for part in parts):
        return None
    values: NDArray[Any] = np.concatenate([part.to_numpy() for part in parts])
    some = values[:: 1 + len(values) // (20 * MOST_CODES)]
    plain = mark_is_sure or not (values % 1 > 0).any()
    return (
        values
        if len(pd.unique(some)) > MOST_CODES and plain and not np.isinf(values).any()
        else None
    )


def _labels(parts: list[pd.Series[Any]], request: Request) -> Values | None:
    """None if the column may hold a formula's error."""
    labels = pd.concat(parts, ignore_index=True).str.strip()
    labels = labels.mask(labels.isin(request.missing_texts))
    return None if labels.str.startswith("#").any() else labels.array


def _has_blank_row(columns: list[Cells], height: int) -> bool:
    blank = np.ones(height, dtype=bool)
    for column in columns:
        if column.parsed is not None:
            blank &= pd.isna(column.parsed)
        else:
            blank &= "" in column.texts and column.codes == column.texts.index("")
        if not blank.any():
            return False
    return True
