"""Large text files through pandas' compiled parser, in pieces on several threads.

pandas pads a short row and forgives a stray quote, so it gets only text that is seen to be regular.
Anything else is left to `delimited`, which goes row by row and names the fault. Likewise, pandas'
values stand only where the cells' spelling could tell nothing more. Other columns come as their
distinct texts, to be judged as in any small file.
"""

from __future__ import annotations

import io
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.workers import resolve_workers
from trunccomp._files import source
from trunccomp._files.cells import Cells, Values
from trunccomp._files.columns import LOGICAL, MOST_CODES
from trunccomp._files.numbers import SURE_FORMS, Convention, forms_of
from trunccomp._files.request import Request

# Each column of a piece should be long enough to repay pandas' overhead.
COLUMN_BYTES = 2**17
_FEW_LABELS = 50
_QUOTE, _CR, _LF = b'"\r\n'
# Before 3.1, pandas' default parser can be off in the last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def read(content: bytes, sep: str, request: Request, top: list[Cells]) -> list[Cells] | None:
    """The whole columns that begin with `top`, or None if the text is irregular."""
    first_row, width = top[0].rows[0], len(top)
    if width < 2 or not sep.isascii():
        return None
    start = next(islice(re.finditer(rb"\r\n?|\n", content), first_row - 2, None)).end()
    # Spreadsheets often end a file with rows of only separators.
    spare = len(tail := content[-(2**18) :]) - len(tail.rstrip(f"{sep} \r\n".encode()))
    content = content[: content.find(b"\n", len(content) - spare) + 1 or None]
    pieces = list(source.pieces(content, start, width * COLUMN_BYTES))
    mark = request.decimal or ("," if Convention.of(top, sep).commas else ".")
    kinds = {j: _kind(cells.without(request.missing_texts), request) for j, cells in enumerate(top)}

    def column(j: int) -> Cells | None:
        """None if the column must be read again, as texts."""
        values: Any = pd.concat([frame[str(j)].iloc[1:] for frame in frames], ignore_index=True)
        if kinds[j] == "texts":
            codes, texts = values.factorize()
            distinct = Cells.of(texts.tolist(), rows)
            return Cells(distinct.texts, distinct.codes[codes], rows)
        if not top[j].name and values.dtype.kind != "i":  # Row names such as NA, 1.1 and 1.10.
            return None
        if kinds[j] == "labels":
            parsed = _labels(values, len(top[j].texts) > _FEW_LABELS, request)
        else:
            shown = not SURE_FORMS[mark].isdisjoint(forms_of(top[j].texts))
            sure = shown or request.decimal is not None or (sep, mark) == (",", ".")
            parsed = _numbers(values, np.concatenate([sizes[:, j] for _, sizes in measured]), sure)
        return None if parsed is None else Cells(top[j].texts, top[j].codes, rows, parsed=parsed)

    with ThreadPoolExecutor(resolve_workers(None)) as pool:
        measured = list(filter(None, pool.map(partial(_measure, ord(sep), width), pieces)))
        if len(measured) < len(pieces):
            return None
        rows = first_row + np.flatnonzero(np.concatenate([filled for filled, _ in measured]))
        done: dict[int, Cells] = {}
        while kinds:
            frames = list(pool.map(partial(_parse, sep, mark, width, kinds, request), pieces))
            if sum(len(frame) - 1 for frame in frames) != len(rows):
                return None
            done |= {j: x for j, x in zip(kinds, pool.map(column, kinds), strict=True) if x}
            kinds = {j: "texts" for j in kinds if j not in done}
    columns = [done[j] for j in range(width)]
    return None if _has_blank_row(columns) else columns


def _kind(top: Cells, request: Request) -> str:
    if all(forms := forms_of(top.texts)):
        return "number" if top.name or forms else "texts"
    doubtful = any(forms) or top.texts[0].lower() in LOGICAL or top.name in request.outcomes
    return "labels" if top.name and not doubtful else "texts"


def _measure(sep: int, width: int, piece: memoryview) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """Which lines are not empty, and their cells' sizes. None unless each is one regular row."""
    data = np.frombuffer(piece if piece[-1] == _LF else bytes(piece) + b"\n", np.uint8)
    ends = np.flatnonzero((data == sep) | (data == _LF) | (data == _QUOTE))
    if (is_quote := (marks := data.take(ends)) == _QUOTE).any():
        quotes, inside = ends.compress(is_quote), np.logical_xor.accumulate(is_quote)
        beside = data.take(quotes[0::2] - 1).tobytes() + data.take(quotes[1::2] + 1).tobytes()
        if beside.translate(None, b'"\r\n%c' % sep) or (inside & (marks == _LF)).any():
            return None
        outside = np.flatnonzero(~(inside | is_quote))
        ends, marks = ends.take(outside), marks.take(outside)
    sizes: NDArray[Any] = ends.astype(np.int32)
    sizes[1:] -= sizes[:-1] + 1
    last = np.flatnonzero(marks == _LF)
    sizes[last] -= (has_cr := data[ends[last] - 1] == _CR)
    widths = np.diff(last, prepend=-1)
    filled = (widths > 1) | (sizes[last] > 0)
    if (widths[filled] != width).any() or np.count_nonzero(data == _CR) != has_cr.sum():
        return None
    sizes = np.delete(sizes, last[~filled]).clip(max=255).astype(np.uint8).reshape(-1, width)
    # A run of spaces is one separator.
    return None if sep == ord(" ") and not sizes.all() else (filled, sizes)


def _parse(
    sep: str, mark: str, width: int, kinds: dict[int, str], request: Request, piece: memoryview
) -> Any:
    # A first row of its own tells pandas which columns are text, and costs less than dtype=str.
    guard = sep.join("0" if kinds.get(j) == "number" else "x" for j in range(width)) + "\n"
    markers = {str(j): list(request.missing_texts) for j in kinds if kinds[j] == "number"}
    return pd.read_csv(
        io.BytesIO(guard.encode() + piece),
        sep=sep,
        decimal=mark,
        names=list(map(str, range(width))),  # pandas 2 mixes up columns named by numbers.
        usecols=list(kinds),
        na_values=markers,
        keep_default_na=False,
        low_memory=False,
        **_EXACTLY,
    )


def _numbers(column: pd.Series[Any], sizes: NDArray[Any], mark_is_sure: bool) -> Values | None:
    """None for a word, an infinity, a mark that may group thousands, or 1.1 beside 1.10."""
    values = column.to_numpy(copy=True)  # A view would be read-only.
    if values.dtype.kind not in "if" or np.isinf(values).any():
        return None
    if values.dtype.kind == "f" and not mark_is_sure:
        like_thousands = (np.abs(values) < 1000) & (sizes >= len("1.000"))
        if (like_thousands | (values > np.floor(values))).any():
            return None
    if sizes.min() == sizes.max() or len(pd.unique(values[: 5 * MOST_CODES])) > MOST_CODES:
        return values
    # Two spellings of a number differ in size, unless quotes or spaces happen to make up for it.
    codes, distinct = pd.factorize(values)
    size_of = np.empty(len(distinct) + 1, sizes.dtype)
    size_of[codes] = sizes
    return values if ((size_of.take(codes) == sizes) | (codes < 0)).all() else None


def _labels(column: pd.Series[Any], many: bool, request: Request) -> Any:
    """None for a formula's error, or a number that the top did not show among few labels."""
    texts = column if many else pd.Series(column.unique())
    trimmed = texts.str.strip()
    if trimmed.str.startswith("#").any() or (not many and any(forms_of(trimmed.tolist()))):
        return None
    if not trimmed.equals(texts):
        column = column.str.strip()
    has_gaps = trimmed.isin(request.missing_texts).any()
    return (column.mask(column.isin(request.missing_texts)) if has_gaps else column).array


def _has_blank_row(columns: list[Cells]) -> bool:
    """Such as ",,,", which holds no patient, and would turn whole numbers into floats."""
    blank: Any = True
    for cells in columns:
        is_text = cells.parsed is None
        blank &= cells.codes == [*cells.texts, ""].index("") if is_text else pd.isna(cells.parsed)
        if not blank.any():
            return False
    return True
