"""The files of SAS, SPSS and Stata, through pyreadstat."""

from __future__ import annotations

import io
import math
import re
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.extras import require
from trunccomp._base.text.wording import counted, quote
from trunccomp._files.cells import Values
from trunccomp._files.columns import assemble
from trunccomp._files.encoding import clean, remedy
from trunccomp._files.file_bytes import check_size
from trunccomp._files.request import Request, TableError, reading
from trunccomp._files.typed_columns import blank_declared_missing, labelled_column, text_column


class _Format(NamedTuple):
    kind: str
    signature: bytes
    cell_bytes: int
    """The least that a cell takes when the file is unpacked."""
    epoch: str
    times: dict[str, tuple[str, float]]
    """From a pattern of display formats to what they show, and the stored unit in seconds."""


_DAY = 86_400
_SAS_TIMES: dict[str, tuple[str, float]] = {
    r"(WEEK)?DATE|WEEKDATX|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(IS|E|B)8601DA": ("date", _DAY),
    r"DATETIME|DTDATE|(DATE|MDY)AMPM|(IS|E|B)8601DT|B8601DN": ("datetime", 1),
    r"TIME|HHMM|(IS|E|B)8601TM": ("time", 1),
    r"TOD|TIMEAMPM": ("clock", 1),
}
_SPSS_TIMES: dict[str, tuple[str, float]] = {
    r"[AEJS]?DATE": ("date", 1),
    r"DATETIME|YMDHMS": ("datetime", 1),
    r"TIME": ("time", 1),
    r"DTIME": ("duration", 1),
}
_STATA_TIMES: dict[str, tuple[str, float]] = {
    r"%t?d|%tdD_m_Y|%tdCCYY-NN-DD": ("date", _DAY),
    r"%t[cC]": ("datetime", 1e-3),
    r"%tcHH:MM(:SS)?": ("clock", 1e-3),
}
# Each format's key is its name in pyreadstat's functions, such as read_dta.
_FORMATS = {
    "sav": _Format("an SPSS file", rb"\$FL[23]", 8, "1582-10-14", _SPSS_TIMES),
    # Before Stata 13 the file begins with its version, its byte order and a 1.
    "dta": _Format(
        "a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", 1, "1960", _STATA_TIMES
    ),
    "sas7bdat": _Format("a SAS file", rb"\x00{12}\xc2\xea\x81\x60\xb3\x14", 1, "1960", _SAS_TIMES),
    "xport": _Format("a SAS transport file", rb"HEADER RECORD\*{7}LIB", 1, "1960", _SAS_TIMES),
}
SIGNATURE = b"|".join(form.signature for form in _FORMATS.values())
_RECORD_BYTES = 80


def read(content: bytes, request: Request) -> pd.DataFrame:
    key, form = next(item for item in _FORMATS.items() if re.match(item[1].signature, content))
    request.refuse(form.kind, "sheet", "sep", "header")
    # Earlier versions of pyreadstat also return the rows that SAS has marked as deleted.
    parse = getattr(require("pyreadstat", "io", at_least="1.3.6"), f"read_{key}")
    # The library's own dates fail after the year 9999, and its times drop whole days.
    options: dict[str, Any] = {"encoding": request.encoding, "disable_datetime_conversion": True}
    options |= {"user_missing": True} if key in ("sav", "dta") else {}
    if key == "xport":
        _check_transport(content)
    advice = f"Save it again, export it as CSV, or {remedy()}."
    with reading(form.kind, advice), warnings.catch_warnings():
        # The library renames a repeated name, which is undone below.
        warnings.filterwarnings("ignore", "column .* is duplicated")
        _, meta = parse(io.BytesIO(content), metadataonly=True, **options)
        cells = (meta.number_rows or 0) * meta.number_columns
        check_size(cells * form.cell_bytes, "the unpacked file")
        try:
            frame, meta = parse(io.BytesIO(content), **options)
        except Exception:  # The fault, such as text cut within a letter, may be in no used column.
            if not (used := list(filter(request.uses, meta.column_names))):
                raise
            frame, _ = parse(io.BytesIO(content), usecols=used, **options)
        if key == "xport":
            frame = _transport_rows(content, frame, meta, request)
        left_out = np.count_nonzero(frame.get("filter_$", 1) != 1)
        if left_out and "filter_$" not in request.columns:
            request.notes.append(
                f"SPSS's column 'filter_$' leaves out {counted(int(left_out), 'row')}, but all "
                "rows were read. To follow it, keep only the rows where it is 1."
            )
        # The header gives the position of the column of weights, which the library does not.
        if key == "sav" and any(content[76:80]):
            request.notes.append(
                "SPSS weights the rows of this file (WEIGHT BY), but each was read as one patient. "
                "If a row stands for several, repeat it that many times."
            )
        names = [clean(_unrenamed(name, frame.columns)) for name in frame.columns]
        return assemble(names, partial(_column, frame, form, meta), request)


def _unrenamed(name: str, names: Any) -> str:
    first = re.sub(r"_duplicated\d+$", "", name)
    return first if first in names else name


def _check_transport(content: bytes) -> None:
    if len(content) % _RECORD_BYTES:
        raise TableError("this SAS transport file is cut short. Copy it again, in binary mode.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise TableError(
            "this SAS transport file holds several data sets. Export the one to analyse alone."
        )


def _transport_rows(content: bytes, frame: Any, meta: Any, request: Request) -> Any:
    """Drop the rows that an xpt file's padding gave.

    The format stores no count of rows, so pyreadstat takes any padding for more of them.
    """
    if not content.endswith(b"\0"):
        return frame
    # Some programs pad the file with NUL bytes instead of spaces, and 0 is NUL bytes too.
    start = content.index(b"HEADER RECORD*******OBS") + _RECORD_BYTES
    certain = max(len(content.rstrip(b"\0")), len(content) - _RECORD_BYTES + 1) - start
    height = math.ceil(certain / sum(meta.variable_storage_width.values()))
    if "string" in meta.readstat_variable_types.values():  # A true row would have text or spaces.
        return frame[:height]
    if height < len(frame):
        request.notes.append(
            f"the file ends with {counted(len(frame) - height, 'row')} of only zeros, from row "
            f"{height + 1}, which may be its padding and not patients. Check the number of "
            "patients, and if need be export the data with a text column."
        )
    return frame


def _column(frame: Any, form: _Format, meta: Any, j: int, request: Request) -> Values:
    series = frame.iloc[request.kept, j]
    stored_name = str(series.name)
    name = clean(stored_name)
    request.attrs["labels"][name] = clean(meta.column_names_to_labels.get(stored_name))
    stored_type = meta.readstat_variable_types[stored_name]
    labels = meta.variable_value_labels.get(stored_name, {})
    ranges = [(span["lo"], span["hi"]) for span in meta.missing_ranges.get(stored_name, [])]
    # Stata's .a to .z arrive as letters among the numbers.
    ranges += [(tag, tag) for tag in meta.missing_user_values.get(stored_name, [])]
    values = blank_declared_missing(name, series.to_numpy(copy=True), ranges, labels, request)
    if stored_type == "string":
        texts = [value if isinstance(value, str) else None for value in values]
        labels = {clean(code): label for code, label in labels.items()}
        return labelled_column(name, text_column(name, texts, request), labels, request)
    display = meta.original_variable_types[stored_name] or ""
    for pattern, (shown, unit) in form.times.items():
        if re.fullmatch(rf"({pattern})[\d.]*", display):
            return _times(name, values.astype(np.float64), shown, unit, form.epoch, request)
    if stored_type == "float":
        # Stata's default type is float32, and stays so. As a double, its 0.1 would no longer equal
        # an atom of 0.1.
        values = values.astype(np.float32)
    elif values.dtype == object:
        values = values.astype(np.float64)
    return labelled_column(name, values, labels, request)


def _times(
    name: str, stored: NDArray[np.float64], shown: str, unit: float, epoch: str, request: Request
) -> Values:
    seconds, origin = stored * unit, np.datetime64(epoch, "us")
    first, end = (np.array(["0001", "10000"], "datetime64[s]") - origin) / np.timedelta64(1, "s")
    if (beyond := (seconds < first) | (seconds >= end)).any():
        request.note_on(
            name,
            f"row {request.rows(len(stored))[beyond.argmax()]}, column {quote(name)} holds a time "
            "beyond the years 1 to 9999, so the whole column was read as its stored numbers. "
            "Correct or blank it.",
        )
        return stored
    whole = np.floor(seconds)  # Apart, since a float has too few digits for all the microseconds.
    spans = whole.astype("m8[s]") + np.round((seconds - whole) * 1e6).astype("m8[us]")
    moments = pd.DatetimeIndex(origin + spans)
    if shown in ("date", "datetime"):
        return np.array(moments.date if shown == "date" else moments)
    # A clock's format also serves to show the time of day of a full date.
    of_dates = shown == "clock" and (np.abs(seconds) > 366 * _DAY).any()
    within_a_day = shown != "duration" and not ((seconds < 0) | (seconds >= _DAY)).any()
    return np.array(moments.time if of_dates or within_a_day else spans)
